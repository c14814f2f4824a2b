"""From store format 1 to format 2, with no row changed and nothing analysed.

Format 2 gathers the small tables into a few parts, names parts anew, and archives sign-offs. Each site keeps
its results as those of an earlier welltrace, to be redone when its uploads change or its turn comes.
Stopped at any point, the upgrade is taken up again by the next run.
"""

from collections import Counter, defaultdict
from pathlib import Path

import pyarrow as pa
import pyarrow.dataset as ds

from connectors.store import mark_as_current, parts, read_table, replace_file, safe_name, write_schemas
from connectors.tables import TABLES
from pipeline.tables import layout
from pipeline.tables.gather import GATHERED, gather, shares, write_rows
from pipeline.tables.signatures import keep_signatures
from pipeline.tables.summary import SiteSummary, Summary, last_run
from pipeline.uploads.ledger import Ledger, Untaken, read_ledger
from pipeline.uploads.sites import divide, load_settings
from pipeline.work.cache import adopt, work_folder
from pipeline.work.codec import digest


def upgrade(root: Path) -> None:
    write_schemas(root)
    (root / "work/seal.json").unlink(missing_ok=True)
    files, damaged = _move_parts(root)
    listed = read_table(root, "files", ["site", "path", "sha256", "status", "reason"]).to_pylist()
    untaken = [Untaken(row["path"], row["status"], row["reason"]) for row in listed if not row["sha256"]]
    folders = divide(Ledger(read_ledger(root), tuple(sorted(untaken, key=lambda file: file.path))))
    for folder in folders:
        load_settings(root, folder)
        rows = (root / work_folder(folder.name) / "rows").glob("*/*")
        files[folder.name] |= {path.relative_to(root).as_posix() for path in rows}
    for part, sources in shares(path for own in files.values() for path in own).items():
        gather(part, sources, root)
    keep_signatures(root, {folder.name: folder.settings.tests for folder in folders})
    for site, path in _plots_and_pages(root):
        files[site] |= {path} if path and (root / path).is_file() else set()
    last = last_run(root)
    statuses: dict[str, Counter[str]] = defaultdict(Counter)
    for row in listed:
        statuses[row["site"]][row["status"]] += 1
    for folder in folders:
        summary = SiteSummary(
            dict(statuses[folder.name]),
            tuple(finding for finding in (last or Summary()).findings if finding.site == folder.name),
            tuple(item for item in (last or Summary()).attention if item.site == folder.name),
            {},
            folder.settings.units.model_dump(),
            folder.settings.timezone,
        )
        # Where something is amiss, no key matches and every site is redone at once.
        key = digest(folder.content()) if last and not damaged else ""
        adopt(root, folder.name, key, summary, sorted(files[folder.name]))
    mark_as_current(root)


def _move_parts(root: Path) -> tuple[dict[str, set[str]], bool]:
    """Put each part's rows where format 2 has them. Gives the paths by site, and if any was damaged."""
    files: dict[str, set[str]] = defaultdict(set)
    damaged = False
    for table, spec in TABLES.items():
        for part in parts(root, table):
            try:
                rows = ds.dataset(str(part), schema=spec.schema)
                (first,) = rows.head(1).to_pylist()
                written = _moved(root, table, part, first, rows)
            except pa.ArrowException:
                damaged, written, first = True, [], {"site": ""}
            files[first["site"]].update(written)
            if f"{table}/{part.name}" not in written:
                part.unlink(missing_ok=True)
    return files, damaged


def _moved(root: Path, table: str, part: Path, first: dict[str, str], rows: ds.Dataset) -> list[str]:
    site = first["site"]
    if table in GATHERED:
        gathered_already = part.name.startswith("part-") and part.stem.count("-") == 2
        return [] if gathered_already else write_rows(root, site, part.stem, {table: rows.to_table()})
    if table in ("checks", "curves"):
        return _by_month(root, site, table, rows.to_table())
    if table == "readings":
        path = layout.readings_part(site, first["well"], part.stem[-len("2025-06") :])
    else:
        path = f"{table}/{layout.file_stem(site, first.get('event_id', ''))}.parquet"
    replace_file(part, root / path)
    return [path]


def _by_month(root: Path, site: str, table: str, rows: pa.Table) -> list[str]:
    """One well's rows. Its name is all of a test's id that comes before the kind."""
    months = defaultdict(list)
    for event_id in rows["event_id"].unique().to_pylist():
        months[layout.month_of(event_id)].append(event_id)
    written = []
    for month, ids in months.items():
        own = rows.filter(ds.field("event_id").isin(ids))
        written += write_rows(
            root, site, f"{layout.file_stem(site, _well_of(site, ids[0]))}-{month}", {table: own}
        )
    return written


def _well_of(site: str, event_id: str) -> str:
    name = event_id if site == "default" else event_id.removeprefix(f"{site}/")
    return max((name.rpartition(f"-{kind}-")[0] for kind in ("slug", "bailer", "pumping")), key=len)


def _plots_and_pages(root: Path) -> list[tuple[str, str | None]]:
    """By site. They keep their names until they are drawn again, and so the links between them hold."""
    rows = [
        row
        for table in ("events", "wells")
        for row in read_table(root, table, ["site", "well", "plot", "page"]).to_pylist()
    ]
    return [
        (row["site"], path)
        for row in rows
        for name in [safe_name(row["site"], row["well"])]
        for path in (row["plot"], row["page"], f"plots/repeats/{name}.png", f"plots/history/{name}.png")
    ]
