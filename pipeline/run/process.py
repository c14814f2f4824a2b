"""One run: take in what is new, bring the store up to date, and say what came of it."""

import json
import time
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path

from connectors.inbox import open_inbox
from connectors.store import CHANGING, StoreError, all_there, opened, refuse_inbox, write_bytes
from pipeline.tables.summary import LAST_RUN, Summary, last_run
from pipeline.uploads.ledger import Holdings, read_ledger, take_in
from pipeline.work.codec import digest, encode
from pipeline.work.receipts import Mapper, Workshop, in_sequence
from pipeline.work.version import analysis_version

# What the last whole run was made from and what it left. It is absent while the store is being changed.
# Each site's receipt says the same of that site, but the seal spares an idle run from importing the stages.
SEAL = "work/seal.json"
LOCK_WAIT_S = 3600.0  # a second run queues behind the first, but not for ever


def process(
    inbox: str | Path | None,
    store: str | Path,
    mapper: Mapper = in_sequence,
    *,
    force: bool = False,
    settle_s: float = 0.0,
    wait_s: float = LOCK_WAIT_S,
) -> Summary:
    """Bring `store` up to date with `inbox`, or with its own archive if there is no inbox.

    Files changed in the last `settle_s` seconds wait for the next run. Raises `InboxError` or
    `StoreError` if the run cannot be made; bad files and failed tests are reported in the summary.
    """
    source = None if inbox is None else open_inbox(str(inbox))
    root = Path(store).absolute()
    if source:
        refuse_inbox(root, source.name)
    try:
        with opened(root, wait_s):
            began = time.perf_counter()
            holdings = take_in(source, root, force, settle_s) if source else Holdings(read_ledger(root))
            shop = Workshop(root, mapper, force, seconds={"archive": time.perf_counter() - began})
            key = digest(analysis_version(), holdings.content())
            unchanged = None if force else _sealed(root, key)
            summary = replace(
                unchanged or _update(shop, holdings),
                inbox=source.name if source else "the archive",
                finished=datetime.now(UTC).isoformat(timespec="seconds"),
                done=shop.done,
                seconds=shop.seconds,
            )
            write_bytes(root, LAST_RUN, encode(summary))
            if not unchanged and not shop.unfinished:
                write_bytes(root, SEAL, encode({"key": key, "files": sorted(shop.owned)}))
            return summary
    except OSError as error:
        raise StoreError(f"{root} cannot be written: {error}. Free space or mend it.") from error


def _update(shop: Workshop, holdings: Holdings) -> Summary:
    from pipeline.run.stages import run_stages  # slow to import, and an idle run has no need of it

    (shop.root / SEAL).unlink(missing_ok=True)
    write_bytes(shop.root, CHANGING, b"")
    summary = run_stages(shop, holdings)
    (shop.root / CHANGING).unlink()
    return summary


def _sealed(root: Path, key: str) -> Summary | None:
    """The last run's summary, if nothing has changed or gone missing since."""
    try:
        seal = json.loads((root / SEAL).read_bytes())
        whole = seal["key"] == key and all_there(root, seal["files"])
    except (FileNotFoundError, ValueError, KeyError, TypeError):
        return None
    return last_run(root) if whole else None
