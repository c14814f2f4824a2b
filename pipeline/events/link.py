"""From each well's detections and the site file's entries to the site's events."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Literal

from connectors.record import Record
from pipeline.events.case import Case, Span, Survey, detected
from pipeline.events.entries import Noted, read_entry
from pipeline.events.history import MOST_EARLIER, impulses_of, rates_of, span_of, unrecovered
from pipeline.events.observers import Neighbourhood, absorb_echoes
from pipeline.events.reconcile import Reports, Targets, apply_entries, point, with_notebook
from pipeline.events.unnoted import credit_unlogged_pump, from_tables
from pipeline.settings.model import Site
from pipeline.timeline.clock import to_clock
from pipeline.values import Attention, Event, Scan, Timeline


def link(
    site_name: str,
    site: Site,
    scans: Mapping[str, Scan],
    load: Callable[[str, Span], Timeline],
    meter: Callable[[str], Record | None],
) -> tuple[tuple[Event, ...], tuple[Attention, ...]]:
    """The site's tests, by well and time, and the entries and wells that need a person."""
    survey = Survey(
        site, scans, {well: site.well(well) for well in sorted({*site.wells, *scans})}, load, meter
    )
    reports = Reports(site_name)
    notes: dict[str, list[Noted]] = defaultdict(list)
    for number, entry in enumerate(site.tests, 1):
        with reports.entry(number, entry):
            notes[entry.well].append(read_entry(number, entry, survey))
    cases: list[Case] = []
    targets: Targets = {}
    for well, settings in survey.settings.items():
        scan = scans.get(well)
        found = [detected(well, scan.dated, one, settings) for one in scan.detections] if scan else []
        cases += with_notebook(found, notes[well], survey, targets, reports)
    cases = from_tables(cases, survey)
    _close(cases, survey)
    _name(cases, site_name)
    waiting = sorted((note for well in notes.values() for note in well), key=lambda note: note.number)
    point(waiting, _by_well(cases), targets)
    for note, meant in targets.items():
        # A comment or a sign-off must not change which tests there are.
        if meant and not note.entry.not_a_test and (note.gives_stress or note.kind):
            meant[0].vouched = True
    cases = credit_unlogged_pump(absorb_echoes(cases, survey), survey)
    _name(cases, site_name)
    point(waiting, _by_well(cases), targets)
    apply_entries(waiting, _by_well(cases), targets, survey, reports)
    events = _events(cases, survey, reports)
    return events, tuple(reports.items)


def _by_well(cases: Iterable[Case]) -> dict[str, list[Case]]:
    wells = defaultdict(list)
    for case in sorted(cases, key=lambda case: (case.well, case.start)):
        wells[case.well].append(case)
    return wells


def _close(cases: Sequence[Case], survey: Survey) -> None:
    """End each test no later than the well's next test and the last reading that can have seen it."""
    for well, own in _by_well(cases).items():
        for case, following in zip(own, [*own[1:], None], strict=True):
            if case.noted or case.vouched:
                logged = case.dated and survey.covers(well, True, (case.start, case.end))
                watching = [well] if logged else survey.scans
                ends = [survey.scans[w].span[1] for w in watching if survey.scans[w].dated == case.dated]
                case.end = min(case.end, max(ends, default=case.end))
            if following and case.start < following.start < case.end:
                case.end = following.start
            case.occupies, case.as_found = (case.start, case.end), (case.direction, tuple(case.impulses))


def _name(cases: Sequence[Case], site_name: str) -> None:
    prefix = "" if site_name == "default" else f"{site_name}/"
    used = Counter[str]()
    for case in sorted(cases, key=lambda case: (case.named_at, case.start, case.well)):
        when = f"{to_clock(case.named_at):%Y%m%dT%H%M%S}" if case.dated else f"{int(case.named_at)}s"
        name = f"{prefix}{case.well}-{case.kind}-{when}"
        used[name] += 1
        case.event_id = name if used[name] == 1 else f"{name}-{used[name]}"


def _events(cases: Sequence[Case], survey: Survey, reports: Reports) -> tuple[Event, ...]:
    wells = _by_well(cases)
    for own in wells.values():
        own.sort(key=lambda case: case.occupies)
    neighbourhood = Neighbourhood(survey, wells)
    echoes = _by_well(echo for case in cases for echo in case.echoes.values())
    felt = Neighbourhood(survey, echoes)
    events, unplaced = [], {}
    for own in wells.values():
        for k, case in enumerate(own):
            if case.dismissed:
                continue
            chain = unrecovered(case, own[max(k - MOST_EARLIER, 0) : k])
            span = span_of(case, chain)
            if not case.too_brief:
                case.observers = neighbourhood.observers(case)
                if check := neighbourhood.interference(case):
                    case.check(check)
            busy = {
                other.occupies
                for well in (case.well, *case.observers)
                for other in (
                    *neighbourhood.during(well, span[0], case.start),
                    *felt.during(well, span[0], case.start),
                )
                if other is not case and other not in case.echoes.values()
            }
            events.append(_event(case, chain, span, sorted(busy)))
            for well in case.observers:
                if survey.distance(case.well, well) is None:
                    unplaced[well, case.well] = True
    reports.items += [_unplaced(well, stressed, survey, reports.site_name) for well, stressed in unplaced]
    return tuple(events)


def _unplaced(well: str, stressed: str, survey: Survey, site_name: str) -> Attention:
    lacking = [w for w in (well, stressed) if None in (survey.settings[w].x, survey.settings[w].y)]
    reason = (
        f"{well} is an observation well of a test in {stressed}, but cannot be fitted without its distance: "
        f"add `x` and `y` to {' and '.join(f'[wells.{w}]' for w in lacking)}."
    )
    return Attention(site_name, "needs_input", well, reason)


def _event(case: Case, chain: Sequence[Case], span: Span, busy: Sequence[Span]) -> Event:
    found = case.detection
    origin: Literal["detected", "notebook", "both"] = "detected"
    if case.noted:
        origin = "both" if found else "notebook"
    return Event(
        event_id=case.event_id,
        well=case.well,
        kind=case.kind,
        direction=case.direction,
        dated=case.dated,
        start=case.start,
        end=case.end,
        span=span,
        evidence=case.evidence,
        origin=origin,
        stop=case.stop,
        static=found.static if found and case.review.static is None else case.review.static,
        size=case.size,
        time_doubt=case.time_doubt,
        rates=rates_of(case, chain),
        impulses=impulses_of(case, chain),
        displacement=case.displacement,
        observers=case.observers,
        busy=tuple(busy),
        too_brief=case.too_brief,
        checks=tuple(case.checks.values()),
        review=case.review,
        comment=case.comment,
        sign_off=case.sign_off,
    )
