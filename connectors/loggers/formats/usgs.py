"""U.S. Geological Survey RDB tables: comments, headings, a row of field widths, then the rows."""

import re
from dataclasses import replace

import numpy as np

from connectors.loggers.assemble import assemble
from connectors.loggers.headings import Column, describe
from connectors.loggers.several import own_rows
from connectors.loggers.source import Source
from connectors.loggers.table.arrays import to_numpy
from connectors.loggers.table.columns import Table, read_table
from connectors.loggers.table.layout import DELIMITERS, split_line
from connectors.loggers.time.dates import Clues
from connectors.loggers.time.times import apply_offsets, read_times
from connectors.loggers.time.zones import ABBREVIATIONS
from connectors.record import Hints, Record

_HEADING = r'(?:\w*+"?[\t,;][ "]*+)*?agency_cd\b'
# By parameter code, or by name in a table of field measurements.
_MEANINGS = {
    "72019": "Depth to water (ft)",
    "61055": "Depth to water (ft)",
    "lev_va": "Depth to water (ft)",
    "30210": "Depth to water (m)",
    "62610": "Elevation (ft)",
    "62611": "Elevation (ft)",
    "72020": "Elevation (ft)",
    "72150": "Elevation (ft)",
    "sl_lev_va": "Elevation (ft)",
    "62612": "Elevation (m)",
    "62613": "Elevation (m)",
    "00065": "Gage height (ft)",
    "00025": "Barometric pressure (mmHg)",
    "00010": "Temperature (°C)",
    "00058": "Flow (gpm)",
    "00060": "Flow (cfs)",
}


def recognises(source: Source) -> bool:
    return source.has_line(_HEADING)


def read(source: Source, hints: Hints) -> Record:
    start = source.line_of(_HEADING) or 0
    top = re.match(rb"(.*)\n(?:.*\b\d+s\b.*\n)?", source.data[start : start + len(source.head)])
    line = top[1].decode().lower() if top else ""
    names = split_line(line, max(DELIMITERS, key=line.count))
    table = read_table(source, start + (top.end() if top else 0), headings=names, with_time=True)
    table.headings = [{"lev_dt": "date", "lev_tm": "time"}.get(name, name) for name in names]
    table, _ = own_rows(table, hints)  # before the times, which must be of the same rows
    times = read_times(table, Clues(hints.date_order))
    zone = next((place for place, name in enumerate(names) if name.endswith("tz_cd")), None)
    if zone is not None:
        apply_offsets(times, _offsets(table, zone))
    return assemble(table, hints, [_column(name) for name in names], times=times)


def _column(name: str) -> Column:
    code = re.fullmatch(r"\d+_(\d{5})(?:_(\d{5}))?", name)
    meaning = _MEANINGS.get(code[1] if code else name)
    if not meaning:
        return Column(name, "", "", None)
    statistic = {"00001": "max ", "00002": "min "}.get(code[2], "") if code else ""
    return replace(describe(statistic + meaning), name=name)


def _offsets(table: Table, place: int) -> np.ndarray:
    cells = table.columns[place].combine_chunks().dictionary_encode()
    offsets = np.array([ABBREVIATIONS.get(name.lower(), np.nan) for name in cells.dictionary.to_pylist()])
    return offsets[to_numpy(cells.indices, np.int32)]
