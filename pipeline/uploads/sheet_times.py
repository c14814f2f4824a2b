"""Where field sheets that count elapsed time go on their well's clock."""

import math
from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import replace

from pipeline.uploads.ingest import FileSummary

# A recovery's first and last readings, as shares of the drawdown at pump-off.
_MOST_LEFT, _LEAST_LEFT = 1.15, -0.3


def on_one_clock(
    files: Sequence[FileSummary], wells: Sequence[str], keep_elapsed: Collection[str]
) -> list[FileSummary]:
    """A site's files of levels, in order of first arrival, with the well of each.

    A sheet is dated by its title block where it meets a dated record, and the sheets of a well that stay
    undated are laid end to end. The wells in `keep_elapsed` have entries that count elapsed time.
    """
    placed = list(files)
    elapsed = [place for place, file in enumerate(files) if not file.dated]
    # A pumping test's sheets must all be dated or none, or the observation wells would lose their test.
    if all(files[p].zero_s is not None or _is_slug(files[p]) for p in elapsed):
        for place in elapsed:
            if wells[place] not in keep_elapsed and _meets_dated(files[place], wells[place], files, wells):
                placed[place] = _dated(files[place])
    by_well: dict[str, list[int]] = defaultdict(list)
    for place in elapsed:
        by_well[wells[place]] += [] if placed[place].dated else [place]
    for places in by_well.values():
        if len(places) > 1:
            for place, file in zip(places, _end_to_end([files[place] for place in places]), strict=True):
                placed[place] = file
    return placed


def _is_slug(file: FileSummary) -> bool:
    return bool(file.field_tests) and all(test.opens_displaced for test in file.field_tests)


def _meets_dated(sheet: FileSummary, well: str, files: Sequence[FileSummary], wells: Sequence[str]) -> bool:
    if sheet.zero_s is None:
        return False
    first, last = (sheet.zero_utc_s + time for time in sheet.clock_span)
    if any(file.dated and own == well for file, own in zip(files, wells, strict=True)):
        return True
    watching = (file.dated and file.utc_span[0] < last and file.utc_span[1] > first for file in files)
    return not _is_slug(sheet) and any(watching)


def _dated(sheet: FileSummary) -> FileSummary:
    assert sheet.zero_s is not None
    utc_span = (sheet.zero_utc_s + sheet.clock_span[0], sheet.zero_utc_s + sheet.clock_span[1])
    remark = ("date", "Its date and hour are from the title block.")
    return replace(_moved(sheet, sheet.zero_s, remark), dated=True, utc_span=utc_span)


def _moved(sheet: FileSummary, seconds: float, remark: tuple[str, str] | None = None) -> FileSummary:
    span = (sheet.clock_span[0] + seconds, sheet.clock_span[1] + seconds)
    tests = [test.moved(seconds) for test in sheet.field_tests]
    tests = [replace(test, taken=(*test.taken, remark)) for test in tests] if remark else tests
    return replace(sheet, shift_s=seconds, clock_span=span, utc_span=span, field_tests=tuple(tests))


def _end_to_end(files: Sequence[FileSummary]) -> list[FileSummary]:
    """A recovery follows its pumping, and any other test starts on the whole hour after the one before."""
    recoveries: dict[int, int] = {}
    for k, pumping in enumerate(files):
        free = (
            n
            for n, file in enumerate(files)
            if n != k and n not in recoveries.values() and _recovers_from(file, pumping)
        )
        if (found := next(free, None)) is not None:
            recoveries[k] = found
    placed, end = list(files), -math.inf
    tests = [k for k in range(len(files)) if k not in recoveries.values()]
    if not all(files[k].field_tests for k in tests):
        return placed
    for k in tests:
        copied = next((n for n in tests if n < k and _same_test(files[n], files[k])), None)
        if copied is not None:
            placed[k] = _moved(files[k], placed[copied].shift_s)
        elif math.isfinite(end):
            test = files[k].field_tests[0]
            shift = test.shift_to_follow(end, files[k].clock_span[0])
            remark = f"It has no date, and is placed at {test.start + shift:.0f} s, after the other sheets."
            placed[k] = _moved(files[k], shift, ("date", remark))
        if k in recoveries:
            placed[k], placed[recoveries[k]] = _with_recovery(placed[k], files[recoveries[k]])
        end = max(end, placed[k].field_tests[-1].end)
    return placed


def _same_test(one: FileSummary, other: FileSummary) -> bool:
    """A sheet may be uploaded both as a workbook and as a CSV."""
    return (one.clock_span, one.levels, one.samples) == (other.clock_span, other.levels, other.samples)


def _recovers_from(file: FileSummary, pumping: FileSummary) -> bool:
    """Whether it opens drawn down by a test that has no recovery, and closes much nearer to its static."""
    if not pumping.field_tests or any(
        own.kind == "slug" for own in (*pumping.field_tests, *file.field_tests)
    ):
        return False
    test = pumping.field_tests[-1]
    ends_drawn_down = test.stop is None and not test.opens_displaced
    measured_alike = file.sense == pumping.sense or file.sense_assumed
    if test.static is None or not ends_drawn_down or not measured_alike:
        return False
    first, last = ((level - test.static) / test.change for level in file.levels)
    return 0 < first < _MOST_LEFT and _LEAST_LEFT < last < first / 2


def _with_recovery(pumping: FileSummary, recovery: FileSummary) -> tuple[FileSummary, FileSummary]:
    test = pumping.field_tests[-1]
    runs_on = recovery.clock_span[0] >= test.end - test.start
    recovery = replace(_moved(recovery, test.start if runs_on else test.end), field_tests=(), by_hand=True)
    taken = (
        *test.taken,
        ("stop", f"Pump-off is its last reading, and the recovery is from {recovery.path}."),
    )
    whole = replace(test, stop=test.end, end=recovery.clock_span[1], kind="pumping", taken=taken)
    return replace(pumping, field_tests=(*pumping.field_tests[:-1], whole)), recovery
