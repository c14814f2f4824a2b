"""A test's id: its site, well, kind, and the time of the first reading that it moved."""

import re
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from datetime import datetime

from pipeline.events.well_test import WellTest
from pipeline.settings.model import Entry
from pipeline.timeline.clock import to_clock, to_seconds

# Another release, or a further download, may find a test's first reading a little earlier or later.
MOVED_SHARE = 0.05  # of its length
MOST_MOVED_S = 900.0
_ENDING = re.compile(r"-(slug|bailer|pumping)-(?:(\d{8}T\d{6})|(\d{1,12})s)$")


def name_tests(tests: Sequence[WellTest], site_name: str) -> None:
    prefix = "" if site_name == "default" else f"{site_name}/"
    used = Counter[str]()
    for test in sorted(tests, key=lambda test: (test.named_at, test.start, test.well)):
        when = f"{to_clock(test.named_at):%Y%m%dT%H%M%S}" if test.dated else f"{int(test.named_at)}s"
        name = f"{prefix}{test.well}-{test.kind}-{when}"
        used[name] += 1
        test.event_id = name if used[name] == 1 else f"{name}-{used[name]}"


def keep_written_ids(tests: Sequence[WellTest], entries: Sequence[Entry], site_name: str) -> None:
    """Let one well's tests keep the ids under which entries know them, so that reviews and sign-offs hold.

    An entry that strikes a test out must name it exactly, or it might strike out its neighbour.
    """
    written = [entry for entry in entries if entry.event]
    name_tests(tests if written else (), site_name)
    unclaimed = [test for test in tests if not any(test.is_named(str(entry.event)) for entry in written)]
    for event_id in dict.fromkeys(str(entry.event) for entry in written if not entry.not_a_test):
        kind, time = _kind_and_time(event_id)
        near = [test for test in unclaimed if test.kind == kind and _may_begin_at(test, time)]
        if len(near) == 1 and not any(test.is_named(event_id) for test in tests):
            near[0].named_at = time
            unclaimed.remove(near[0])


def _kind_and_time(event_id: str) -> tuple[str | None, float]:
    with suppress(ValueError):  # a date that was mistyped
        if ending := _ENDING.search(event_id):
            kind, stamp, elapsed = ending.groups()
            return kind, to_seconds(datetime.strptime(stamp, "%Y%m%dT%H%M%S"), None) if stamp else float(
                elapsed
            )
    return None, 0.0


def _may_begin_at(test: WellTest, time: float) -> bool:
    return abs(time - test.named_at) <= min(MOVED_SHARE * (test.end - test.start), MOST_MOVED_S)
