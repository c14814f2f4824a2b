"""Each test's elapsed time and displacement, and its pumping rates, as two-column files for AQTESOLV."""

import hashlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pyarrow as pa

from connectors.exports.csv_files import write_csv
from connectors.exports.folder import sync_folder
from connectors.exports.source import Source
from connectors.store import safe_name
from connectors.tables import TABLES

INDEX = "index.csv"
_INDEX_SCHEMA = pa.schema(
    [(name, pa.string()) for name in ("file", "holds", "site", "event_id", "kind", "direction", "well")]
    + [("distance_m", pa.float64()), ("size_m", pa.float64())]
)


def to_aqtesolv(source: Source, folder: Path) -> str:
    events = {(row["site"], row["event_id"]): row for row in _table(source, "events").to_pylist()}
    texts: dict[str, bytes] = {}
    entries = []
    for entry, series in _series(source):
        site, event_id = entry["site"], entry["event_id"]
        within = ("rates",) if entry["holds"] == "rates" else ("in", entry["well"])
        name = safe_name(site, event_id.removeprefix(f"{site}/"), *within) + ".txt"
        entries.append(events.get((site, event_id), {}) | entry | {"file": name})
        texts[name] = series.to_csv(index=False, lineterminator="\r\n", float_format="%.10g").encode()

    def write(name: str, path: Path) -> None:
        if name == INDEX:
            write_csv(path, _INDEX_SCHEMA, pa.Table.from_pylist(entries, _INDEX_SCHEMA).to_batches())
        else:
            path.write_bytes(texts[name])

    stamps = {name: hashlib.sha256(text).hexdigest() for name, text in texts.items()}
    stamps[INDEX] = source.stamp("events", "responses", "rates")
    return sync_folder(folder, "aqtesolv", stamps, write, source.repair)


def _series(source: Source) -> Iterator[tuple[dict[str, Any], Any]]:
    """What each file holds, and its two columns."""
    responses = _table(source, "responses").to_pandas()
    for (site, event_id, well), points in responses.groupby(["site", "event_id", "well"]):
        entry = {"holds": "displacement", "site": site, "event_id": event_id, "well": well}
        series = points.sort_values("point")[["elapsed_s", "displacement_m"]].dropna()
        yield entry | {"distance_m": points["distance_m"].iloc[0]}, series
    for (site, event_id), steps in _table(source, "rates").to_pandas().groupby(["site", "event_id"]):
        if steps["rate_m3_s"].notna().all():  # a schedule with a step left out would be a wrong one
            entry = {"holds": "rates", "site": site, "event_id": event_id}
            yield entry, steps.sort_values("step")[["elapsed_s", "rate_m3_s"]]


def _table(source: Source, table: str) -> pa.Table:
    return pa.Table.from_batches(source.batches(table), TABLES[table].schema)
