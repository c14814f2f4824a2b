"""Global Water logger CSV, whose columns are named by their units."""

import re
from dataclasses import replace

from connectors.loggers.assemble import assemble
from connectors.loggers.headings import describe
from connectors.loggers.source import Source, unpadded
from connectors.loggers.table.columns import read_table
from connectors.record import Hints, Record


def recognises(source: Source) -> bool:
    return source.has_line(r"date\W+time\W+(?:feet|meters|inches|cm|psi)\W+(?:temp [cf]\W+)?volts\b")


def read(source: Source, hints: Hints) -> Record:
    table = read_table(source)
    columns = [describe(heading) for heading in table.headings]
    # The first line is the site's name, then the date and time of the download.
    site = re.search(r'(?m)^(.{0,80}?)[,;\t][ "]*\d+[-/.]\d+[-/.]\d+', table.preamble)
    return assemble(
        table,
        hints,
        [replace(column, sensor="vented") if column.quantity == "level" else column for column in columns],
        date_order="mdy",
        location=unpadded(site[1]) or None if site else None,
        role="level",
    )
