"""Each sign-off as it was signed. The archive keeps it with its sheet, whatever later becomes of the test."""

import json
from collections.abc import Mapping, Sequence
from pathlib import Path

import pyarrow as pa
import pyarrow.compute as pc

from connectors.store import read_table, short_hash, write_bytes
from pipeline.settings.model import Entry
from pipeline.tables.layout import file_stem
from pipeline.tables.rows import Row, table_of
from pipeline.values import Signature
from pipeline.work.codec import decode

FOLDER = "archive/signatures"


def keep_signatures(root: Path, entries: Mapping[str, Sequence[Entry]]) -> None:
    """Archive each result in the tables that a site's entries sign, unless it is there already.

    A run does this before it changes the tables as well as after, so that no signed result is overwritten.
    """
    signing = {
        (site, e.well, e.signed_result, e.event): e for site in entries for e in entries[site] if e.signed_by
    }
    if not signing:
        return
    events = read_table(root, "events", ["site", "well", "event_id", "fingerprint", "plot"])
    events = events.filter(pc.field("fingerprint").isin([key[2] for key in signing]))
    fresh = []
    for event in events.to_pylist():
        result = event["site"], event["well"], event["fingerprint"]
        entry = signing.get((*result, event["event_id"])) or signing.get((*result, None))
        if entry and not (root / f"{_stem(event, entry)}.json").exists():
            fresh.append((event, entry))
    if fresh:
        wanted = pc.field("event_id").isin([event["event_id"] for event, _ in fresh])
        rows = {name: read_table(root, name, where=wanted) for name in ("results", "parameters")}
        for event, entry in fresh:
            _keep(root, event, entry, rows)


def signatures_of(root: Path, site: str, event_id: str) -> tuple[Signature, ...]:
    """A test's sign-offs, oldest first."""
    return _read(sorted((root / FOLDER / file_stem(site, event_id)).glob("*.json")))


def signature_table(root: Path) -> pa.Table:
    signatures = _read(sorted((root / FOLDER).glob("*/*.json")))
    names = ["site", "event_id", "fingerprint", "signed_by"]
    signed = (
        read_table(root, "events", names, pc.field("sign_off") == "signed").to_pylist() if signatures else []
    )
    standing = {tuple(row.values()) for row in signed}
    return table_of(
        "signatures",
        (
            vars(one)
            | {
                "transmissivity_m2_s": one.transmissivity,
                "conductivity_m_s": one.conductivity,
                "stands": (one.site, one.event_id, one.fingerprint, one.signed_by) in standing,
            }
            for one in signatures
        ),
    )


def _stem(event: Row, entry: Entry) -> str:
    name = f"{event['fingerprint']}-{short_hash(str(entry.signed_by))}"
    return f"{FOLDER}/{file_stem(event['site'], event['event_id'])}/{name}"


def _keep(root: Path, event: Row, entry: Entry, tables: Mapping[str, pa.Table]) -> None:
    stem, own = (
        _stem(event, entry),
        (pc.field("site") == event["site"]) & (pc.field("event_id") == event["event_id"]),
    )
    result: Row = next(iter(tables["results"].filter(own & pc.field("selected")).to_pylist()), {})
    own &= pc.field("model") == result.get("model", "")
    plot = root / (event["plot"] or "")
    signature = Signature(
        event["site"],
        event["event_id"],
        str(entry.signed_by),
        entry.signed_on.isoformat() if entry.signed_on else None,
        event["fingerprint"],
        result.get("model"),
        result.get("transmissivity_m2_s"),
        result.get("conductivity_m_s"),
        result.get("storativity"),
        result.get("version"),
        write_bytes(root, f"{stem}.png", plot.read_bytes()) if plot.is_file() else None,
    )
    rows = {name: table.filter(own).to_pylist() for name, table in tables.items()}
    write_bytes(root, f"{stem}.json", json.dumps(vars(signature) | {"rows": rows}, indent=1).encode())


def _read(paths: Sequence[Path]) -> tuple[Signature, ...]:
    return tuple(
        sorted((decode(path.read_bytes(), Signature) for path in paths), key=lambda s: s.signed_on or "")
    )
