"""Small stores written row by row, so that a test decides exactly what changes."""

import json
import uuid
from datetime import UTC, datetime, timedelta

import pyarrow as pa

from connectors.store import FORMAT_VERSION, MARKER, SCHEMA_PART, write_parquet
from connectors.tables import TABLES

START = datetime(2025, 6, 1, 12, 30, 15, 250_000, tzinfo=UTC)


def put(store, table, part, rows):
    write_parquet(store, f"{table}/{part}", pa.Table.from_pylist(rows, TABLES[table].schema))


def result(event_id, transmissivity=5e-4, **columns):
    key = {"site": "default", "event_id": event_id, "model": "theis"}
    return key | {"well": "MW1", "selected": True, "transmissivity_m2_s": transmissivity} | columns


def event(event_id, **columns):
    return {"site": "default", "event_id": event_id, "well": "MW1", "kind": "slug", "start": START} | columns


def readings(first, count, **columns):
    return [
        {
            "site": "default",
            "well": "MW1",
            "clock_s": float(n),
            "time": START + timedelta(seconds=n),
            "head_m": n / 7,
        }
        | columns
        for n in range(first, first + count)
    ]


def make_store(root):
    """Three tests in two parts, and two months of readings."""
    root.mkdir()
    (root / MARKER).write_text(json.dumps({"format": FORMAT_VERSION, "id": uuid.uuid4().hex}))
    for table in TABLES:
        put(root, table, SCHEMA_PART, [])
    put(root, "events", "a.parquet", [event("e1"), event("e2"), event("e3")])
    put(root, "results", "a.parquet", [result("e2"), result("e1")])
    put(root, "results", "b.parquet", [result("e3")])
    put(root, "readings", "june.parquet", readings(0, 100))
    put(root, "readings", "july.parquet", readings(100, 50))
    return root
