"""What is known of a well's record before it is searched: its field sheets' tests, and its sense."""

from collections.abc import Callable, Sequence
from dataclasses import replace

from connectors.loggers.time.clock import to_utc
from connectors.record import FieldTest, Record, Sense
from pipeline.events import FieldNotes, written_pumping
from pipeline.settings.model import Site, WellSettings
from pipeline.timeline.sense import sense_at_pump_on
from pipeline.uploads.ingest import FileSummary, in_utc

_ADJOINS_S = 900.0  # a file that ends or begins this near is part of the same run of readings


def field_notes(
    site: Site, well: str, files: Sequence[FileSummary], load: Callable[[str], Record]
) -> FieldNotes:
    """`load` opens a file's cache. It is called once at most, for a file that covers a written pump-on."""
    settings = site.well(well)
    assumed = not settings.sense and all(file.sense_assumed for file in files)
    written = _sense_by_notebook(site, well, files, load) if assumed else None
    # What one of a logger's files shows, as by its flow, holds for the days on which the pump stood still.
    shown = assumed and any(file.sense == "depth" and not file.by_hand for file in files)
    sense = written or ("depth" if shown else None)
    tests = [
        _in_well_terms(test, file, files, settings, settings.sense or sense)
        for file in files
        for test in file.field_tests
    ]
    if sense is None or (not shown and all(file.sense == sense for file in files)):
        return FieldNotes(_latest(tests), sense_assumed=assumed and not sense)
    by = "the way they moved at the notebook's pump-on" if written else "a flow or a static depth in the file"
    return FieldNotes(_latest(tests), sense, f"The readings are taken as {sense}s, by {by}.")


def _sense_by_notebook(
    site: Site, well: str, files: Sequence[FileSummary], load: Callable[[str], Record]
) -> Sense | None:
    settings = site.well(well)
    for start, stop, way, dated in written_pumping(site, well):
        for file in files:
            ahead = settings.clock_offset_of(file.path, file.serial)
            first, last = file.utc_span
            if file.dated == dated and first + ahead <= start < last + ahead:
                record = load(file.cache)
                record = replace(record, time_s=record.time_s + file.shift_s, dated=dated)
                time = to_utc(record, settings.timezone)[0] + ahead
                return sense_at_pump_on(time, record.channels[record.primary].values, start, stop, way)
    return None


def _in_well_terms(
    test: FieldTest,
    file: FileSummary,
    files: Sequence[FileSummary],
    settings: WellSettings,
    sense: Sense | None,
) -> FieldTest:
    """With its times in UTC and its levels as head. `sense` overrules the file's."""
    zone_shift = in_utc(test.start, file.utc_offset_s, settings.timezone) - test.start if file.dated else 0.0
    test = test.moved(zone_shift + settings.clock_offset_of(file.path, file.serial))
    up = -1 if (sense or file.sense) in ("depth", "drawdown") else 1
    # Where a logger ran as well, the record holds its readings, which the sheet's static level does not fit.
    first, last = test.start - _ADJOINS_S, test.end + _ADJOINS_S
    logged = any(not one.by_hand and one.utc_span[0] < last and one.utc_span[1] > first for one in files)
    static = None if logged or test.static is None else up * test.static + 0.0
    other = None if static is None or test.other_static is None else up * test.other_static
    test = replace(test, static=static, other_static=other, change=up * test.change)
    if sense is None:
        return test
    taken, doubts = (tuple(r for r in remarks if r[0] != "sense") for remarks in (test.taken, test.doubts))
    return replace(test, taken=taken, doubts=doubts)


def _latest(tests: Sequence[FieldTest]) -> tuple[FieldTest, ...]:
    """In order of time. Of two sheets of one test, the later upload stands."""
    kept: list[FieldTest] = []
    for test in reversed(tests):
        if not any(test.start < other.end and other.start < test.end for other in kept):
            kept.append(test)
    return tuple(sorted(kept, key=lambda test: test.start))
