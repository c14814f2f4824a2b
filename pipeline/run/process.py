"""One run: take in what is new, bring the store up to date, and say what came of it."""

import time
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path

from connectors.exports.journal import exported_into
from connectors.inbox import Inbox, Item, open_inbox
from connectors.store import (
    CHANGING,
    FORMAT_VERSION,
    FileInUse,
    StoreError,
    check_store,
    opened,
    refuse_inbox,
    write_bytes,
)
from pipeline.tables.summary import LAST_RUN, Summary, last_run
from pipeline.uploads.ledger import LEDGER, Ledger, listing_key, outside_stores, read_ledger, take_in
from pipeline.work.cache import RUN, WorkCache
from pipeline.work.codec import encode
from pipeline.work.receipts import Mapper, in_sequence
from pipeline.work.stamps import stamps_of
from pipeline.work.version import analysis_version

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
            began, cache = time.perf_counter(), WorkCache(root, mapper, force)
            items = _listing(source, root) if source else []
            key = listing_key(items) if source else "the archive"
            cache.seconds["archive"] = time.perf_counter() - began
            summary = replace(
                _if_unchanged(cache, key) or _update(cache, source, items, key, settle_s),
                inbox=source.name if source else "the archive",
                finished=datetime.now(UTC).isoformat(timespec="seconds"),
                done=cache.done,
                seconds=cache.seconds,
            )
            write_bytes(root, LAST_RUN, encode(summary))
            (root / CHANGING).unlink(missing_ok=True)
            return summary
    except FileInUse as error:
        raise StoreError(str(error)) from error
    except OSError as error:
        raise StoreError(f"{root} cannot be written: {error}. Free space or mend it.") from error


def _listing(inbox: Inbox, root: Path) -> list[Item]:
    items, exports = outside_stores(inbox.listing()), exported_into(root, inbox.name)
    return [item for item in items if item.path not in exports] if exports else items


def _if_unchanged(cache: WorkCache, key: str) -> Summary | None:
    """The last run's summary, if nothing has changed, gone missing or been damaged since."""
    receipt = None if (cache.root / CHANGING).exists() else cache.whole(RUN, key)
    return last_run(cache.root) if receipt and receipt.version == analysis_version() else None


def _update(cache: WorkCache, inbox: Inbox | None, items: list[Item], key: str, settle_s: float) -> Summary:
    root = cache.root
    list(cache.mapper("archive", ()))  # its workers can then load their libraries while this process does
    from pipeline.run.stages import run_stages  # slow to import, and an idle run has no need of it
    from pipeline.run.upgrade import upgrade

    write_bytes(root, CHANGING, b"")
    if check_store(root) < FORMAT_VERSION:
        upgrade(root)
    began = time.perf_counter()
    ledger = take_in(inbox, items, root, cache.force, settle_s) if inbox else Ledger(read_ledger(root))
    cache.seconds["archive"] += time.perf_counter() - began
    summary, files, finished = run_stages(cache, ledger)
    files |= stamps_of(root, [LEDGER] if inbox else [])
    cache.close(RUN, key if finished and ledger.settled else None, None, files)
    return summary
