"""A test while it is being put together, with its times still on the record's clock."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

from connectors.record import FieldTest, Record, Sense
from pipeline.settings.model import Entry, Site, WellSettings
from pipeline.timeline import distance_between, is_table
from pipeline.values import Detection, Review, Scan, SignOff, Timeline
from solvers.problem import Direction, Impulse, Kind
from solvers.result import Check

Span = tuple[float, float]
Rates = list[tuple[float, float]]


class EntryError(Exception):
    """A `[[tests]]` entry that cannot be used. The message gives the cause and the mend."""


@dataclass(frozen=True)
class FieldNotes:
    """What a well's files and the notebook say of its record, before the record is searched."""

    tests: tuple[FieldTest, ...] = ()  # of its field sheets, with times in UTC and levels as head
    sense: Sense | None = None  # where it was worked out for the well as a whole
    sense_reason: str = ""
    sense_assumed: bool = False  # nothing says whether the readings are depths or heights


@dataclass(frozen=True)
class SiteRecords:
    """All that is known of a site before its tests are linked."""

    site: Site
    scans: Mapping[str, Scan]
    settings: Mapping[str, WellSettings]  # of every well that has a record or is in the site file
    load: Callable[[str, Span], Timeline]
    meter: Callable[[str], Record | None]
    notes: Mapping[str, FieldNotes]

    def distance(self, well: str, other: str) -> float | None:
        return distance_between(self.settings[well], self.settings[other])

    def is_table(self, well: str) -> bool:
        """Whether its record is one test, in time since the start, and nothing else."""
        if well not in self.scans or self.scans[well].dated:
            return False
        sheets = self.sheets(well)
        return is_table(self.scans[well]) or (len(sheets) == 1 and sheets[0].static is not None)

    def sheets(self, well: str) -> tuple[FieldTest, ...]:
        return self.notes[well].tests if well in self.notes else ()

    def covers(self, well: str, dated: bool, span: Span) -> bool:
        scan = self.scans.get(well)
        if scan is None or scan.dated != dated:
            return False
        # Undated sheets are laid end to end, with nothing between them.
        sheets = [] if dated else [(sheet.start, sheet.end) for sheet in self.sheets(well)]
        return any(
            first <= span[1] and last > span[0] for first, last in (sheets if sheets[1:] else [scan.span])
        )


@dataclass(eq=False)
class WellTest:
    well: str
    kind: Kind
    direction: Direction
    dated: bool
    start: float
    end: float
    named_at: float  # the time in its event_id
    evidence: str
    detection: Detection | None = None
    sheet: FieldTest | None = None  # the field sheet or table that gives it
    noted: bool = False  # the notebook describes it
    stop: float | None = None
    time_doubt: float = 0.0
    rates: Rates = field(default_factory=list)
    impulses: list[Impulse] = field(default_factory=list)
    displacement: float | None = None
    event_id: str = ""
    vouched: bool = False  # a person says that it is a test of this well
    dismissed: bool = False  # a person says that it is no test
    echoes: dict[str, "WellTest"] = field(default_factory=dict)  # what other wells' loggers made of it
    observers: tuple[str, ...] = ()
    given: set[str] = field(default_factory=set)  # the keys that its entries hold
    checks: dict[str, Check] = field(default_factory=dict)
    review: Review = field(default_factory=Review)
    comment: str | None = None
    sign_off: SignOff | None = None
    # Its span and impulses before any overruling. Other tests see these, so a review leaves them as they are.
    occupies: Span = (0.0, 0.0)
    as_found: tuple[Direction, tuple[Impulse, ...]] = ("fall", ())

    @property
    def size(self) -> float | None:
        return self.detection.size if self.detection else self.displacement

    @property
    def stress_end(self) -> float:
        """When the pump stopped or the last impulse came."""
        if self.kind == "pumping":
            return self.end if self.stop is None else self.stop
        return self.impulses[-1].time

    @property
    def too_brief(self) -> bool:
        return self.detection is not None and self.detection.too_brief and not self.noted

    @property
    def possible(self) -> bool:
        return self.detection is not None and self.detection.possible and not (self.noted or self.vouched)

    @property
    def is_whole_sheet(self) -> bool:
        """Whether its readings are a sheet's or a table's, which hold this test and nothing else."""
        return self.sheet is not None and self.sheet.static is not None

    def is_named(self, event_id: str) -> bool:
        """An entry may leave the site's name off."""
        return self.event_id == event_id or self.event_id.endswith(f"/{event_id}")

    def check(self, check: Check) -> None:
        self.checks[check.name] = check


def detected(
    well: str, dated: bool, found: Detection, settings: WellSettings, sheet: FieldTest | None = None
) -> WellTest:
    test = WellTest(
        well,
        found.kind,
        found.direction,
        dated,
        found.start,
        found.end,
        found.first_reading,
        found.evidence,
        detection=found,
        sheet=sheet,
        stop=found.stop,
        time_doubt=found.time_doubt,
    )
    set_stresses(test, settings)
    return test


def set_stresses(test: WellTest, settings: WellSettings, entry: Entry | None = None) -> None:
    """The stresses that the logger saw, sized from the entry, the field sheet or the well's settings."""
    found = test.detection if test.detection and test.detection.kind == test.kind else None
    test.rates, test.impulses = [], []
    test.checks.pop("rates_known", None)
    if test.kind == "pumping":
        _set_rates(test, found, abs(entry.rate) if entry and entry.rate else None, settings.pump_rate)
        return
    test.stop = None
    usual = settings.slug_volume if test.kind == "slug" else settings.bailer_volume
    volume = (entry and entry.volume) or usual or (test.sheet.volume if test.sheet else None)
    if found and found.cycles and test.kind == "bailer":
        later = [Impulse(time, drop, volume) for time, drop in found.cycles[1:] if time > test.start]
        test.impulses = [Impulse(test.start, found.cycles[0][1], volume), *later]
    else:
        test.impulses = [Impulse(test.start, test.size, volume)]


def _set_rates(test: WellTest, found: Detection | None, given: float | None, usual: float | None) -> None:
    """`given` is an entry's `rate`: a person's word that the rate never changed."""
    written = test.sheet.rates if test.sheet and not given else ()
    seen = found.steps if found and not given and len(written) < 2 else ()
    first = given or (written[0][1] if written else usual) or math.nan
    changes = [*written[1:], *((time, math.nan) for time, _ in seen)]
    last = math.inf if test.stop is None else test.stop
    test.rates = [(test.start, first), *(change for change in changes if test.start < change[0] < last)]
    if seen and (count := len(test.rates)) > 1:
        meaning = (
            f"The logger saw {count} pumping rates, and the site file does not give them. "
            "Add `rates` to a [[tests]] entry, or `rate` if it never changed."
        )
        test.check(Check("rates_known", count, 1, False, meaning))
    test.rates += [] if test.stop is None else [(test.stop, 0.0)]
