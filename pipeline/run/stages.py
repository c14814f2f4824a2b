"""The order of the stages, written once over whatever maps a function over units."""

import time
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice

from connectors.store import safe_name, sweep, write_bytes, write_schemas
from pipeline.report import front_pages
from pipeline.run.plan import STAGES, SiteRun, plan
from pipeline.settings.model import DisplayUnits
from pipeline.tables.rows import table_of, write_parts
from pipeline.tables.summary import Finding, Summary
from pipeline.uploads.ledger import Holdings
from pipeline.uploads.sites import Folder, divide, load_settings
from pipeline.values import Attention
from pipeline.work.codec import digest, encode, structure
from pipeline.work.receipts import UNFINISHED, Receipt, Workshop, work_folder
from pipeline.work.version import analysis_version


@dataclass(frozen=True)
class SiteSummary:
    """What the run as a whole needs of a site. It has a receipt, so that an unchanged site is not planned."""

    files: dict[str, int]
    findings: tuple[Finding, ...]
    attention: tuple[Attention, ...]
    units: dict[str, str]
    timezone: str | None


def run_stages(shop: Workshop, holdings: Holdings) -> Summary:
    shop.owned.update(write_schemas(shop.root))
    folders = divide(holdings)
    summaries, runs = {}, []
    for folder in folders:
        if receipt := shop.reuse(*_receipt_of(folder)):
            summaries[folder.name] = structure(receipt.output, SiteSummary)
        else:
            (shop.root / _receipt_of(folder)[0]).unlink(missing_ok=True)
            load_settings(shop.root, folder)
            runs.append(SiteRun(shop, folder))
    made = _map_stages(shop, runs)
    summaries |= {run.folder.name: _conclude(run, made[run.folder.name]) for run in runs}
    return _report(shop, {folder.name: summaries[folder.name] for folder in folders})


def _map_stages(shop: Workshop, runs: Sequence[SiteRun]) -> dict[str, dict[str, Receipt]]:
    """Take the sites through the stages side by side. Gives each site's receipts, by their paths."""
    made: dict[str, dict[str, Receipt]] = defaultdict(dict)
    waiting = [(run.folder.name, steps := plan(run), next(steps)) for run in runs]
    for stage in STAGES:
        receipts = iter(shop.run(stage, [unit for _, _, units in waiting for unit in units]))
        served, waiting = waiting, []
        for site, steps, units in served:
            own = list(islice(receipts, len(units)))
            made[site] |= {unit.receipt: receipt for unit, receipt in zip(units, own, strict=True)}
            with suppress(StopIteration):
                waiting.append((site, steps, steps.send(own)))
    return made


def _receipt_of(folder: Folder) -> tuple[str, str]:
    """A site's receipt: its path and its key."""
    path = f"{work_folder(folder.name, 'whole')}/{safe_name(folder.name)}.json"
    return path, digest(analysis_version(), folder.content())


def _conclude(run: SiteRun, made: Mapping[str, Receipt]) -> SiteSummary:
    shop, folder = run.shop, run.folder
    rows = sorted((fate.row for fate in run.fates), key=lambda row: (row["path"], row["sha256"]))
    files = write_parts(shop.root, safe_name(folder.name), {"files": table_of("files", rows)})
    shop.owned.update(files)
    summary = SiteSummary(
        dict(Counter(row["status"] for row in rows)),
        tuple(run.findings),
        tuple(run.attention),
        folder.settings.units.model_dump(),
        folder.settings.timezone,
    )
    if not folder.error and all(receipt.key != UNFINISHED for receipt in made.values()):
        path, key = _receipt_of(folder)
        files += [*made, *(file for receipt in made.values() for file in receipt.files)]
        shop.owned.add(write_bytes(shop.root, path, encode(Receipt(key, summary, tuple(files)))))
    return summary


def _report(shop: Workshop, sites: Mapping[str, SiteSummary]) -> Summary:
    began = time.perf_counter()
    summary = Summary(
        files=dict(sum((Counter(site.files) for site in sites.values()), Counter[str]())),
        findings=tuple(finding for site in sites.values() for finding in site.findings),
        attention=tuple(item for site in sites.values() for item in site.attention),
    )
    # Before the front page is made, because it reads the tables.
    sweep(shop.root, shop.owned)
    units = {name: DisplayUnits(**site.units) for name, site in sites.items()}
    zones = {name: site.timezone for name, site in sites.items()}
    for path, page in front_pages(shop.root, summary.attention, units, zones).items():
        shop.owned.add(write_bytes(shop.root, path, page))
    shop.seconds["report"] = time.perf_counter() - began
    return summary
