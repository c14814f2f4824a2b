"""The store's tables: their columns and keys. Columns may be added, but never renamed or dropped."""

from dataclasses import dataclass

import pyarrow as pa

_TYPES = {
    "text": pa.string(),
    "real": pa.float64(),
    "count": pa.int64(),
    "bool": pa.bool_(),
    "time": pa.timestamp("us", tz="UTC"),
}


@dataclass(frozen=True)
class TableSpec:
    schema: pa.Schema
    key: tuple[str, ...]  # never null, and unique together


def _table(key: str, columns: str) -> TableSpec:
    """Columns are written `name` for a real number, or `name:type`."""
    named = (column.partition(":") for column in columns.split())
    return TableSpec(
        pa.schema([(name, _TYPES[kind or "real"]) for name, _, kind in named]), tuple(key.split())
    )


TABLES = {
    "files": _table(
        "site path sha256",
        """site:text path:text sha256:text format:text well:text status:text reason:text serial:text
        readings:count skipped_rows:count start:time end:time warnings:text""",
    ),
    "readings": _table(
        "site well clock_s",
        """site:text well:text time:time elapsed_s clock_s head_m raw_m air_m depth_to_water_m elevation_m
        flag:text file:text""",
    ),
    "events": _table(
        "site event_id",
        """site:text event_id:text well:text kind:text direction:text start:time stop:time end:time
        start_s stop_s end_s static_m size_m rate_m3_s cycles:count status:text reason:text origin:text
        evidence:text observers:text specific_capacity_m2_s specific_capacity_at_s overruled:text
        comment:text sign_off:text signed_by:text fingerprint:text settings_sha256:text plot:text
        page:text""",
    ),
    "possible_tests": _table(
        "site well start_s",
        "site:text well:text kind:text direction:text start:time start_s evidence:text",
    ),
    "signatures": _table(
        "site event_id fingerprint signed_by",
        """site:text event_id:text signed_by:text signed_on:text fingerprint:text model:text
        transmissivity_m2_s conductivity_m_s storativity version:text stands:bool sheet:text""",
    ),
    "results": _table(
        "site event_id model",
        """site:text event_id:text well:text model:text regime:text selected:bool verdict:text
        transmissivity_m2_s transmissivity_low_m2_s transmissivity_high_m2_s conductivity_m_s storativity
        skin rmse_m reason:text concerns:text plot:text version:text boundaries:text""",
    ),
    "parameters": _table(
        "site event_id model name",
        "site:text event_id:text model:text name:text value low high unit:text status:text",
    ),
    "checks": _table(
        "site event_id model name",
        "site:text event_id:text model:text name:text value limit passed:bool on_failure:text meaning:text",
    ),
    "curves": _table(
        "site event_id model well point",
        """site:text event_id:text model:text well:text point:count elapsed_s observed_m modelled_m
        fitted:bool""",
    ),
    "responses": _table(
        "site event_id well point",
        "site:text event_id:text well:text point:count distance_m elapsed_s displacement_m",
    ),
    "rates": _table("site event_id step", "site:text event_id:text step:count elapsed_s rate_m3_s"),
    "corrections": _table(
        "site event_id well",
        """site:text event_id:text well:text static_m barometric_efficiency trend_m_s files:text
        notes:text""",
    ),
    "wells": _table(
        "site well",
        """site:text well:text sensor:text barometer:text readings:count start:time end:time tests:count
        accepted:count transmissivity_m2_s conductivity_m_s spread repeats:text specific_capacity_m2_s
        health:text health_reason:text notes:text plot:text page:text""",
    ),
}
