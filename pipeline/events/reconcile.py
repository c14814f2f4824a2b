"""Deciding which test each `[[tests]]` entry speaks of."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from difflib import get_close_matches

from pipeline.events.case import Case, EntryError, Survey
from pipeline.events.entries import AGREEMENT_S, WRONG_HOUR_S, Noted, nearest, pair_off
from pipeline.events.notebook import describe
from pipeline.events.review import overrule
from pipeline.events.snap import NOTEBOOK_DOUBT_S, seen_at_start
from pipeline.settings.model import Entry
from pipeline.timeline import time_text
from pipeline.values import Attention

_IN_PART = "is used only in part"

Targets = dict[Noted, list[Case]]  # an entry with none has been reported already


class Reports:
    """What waits for a person."""

    def __init__(self, site_name: str) -> None:
        self.site_name = site_name
        self.items: list[Attention] = []

    @contextmanager
    def entry(self, number: int, entry: Entry, fate: str = "is not used") -> Iterator[None]:
        """One bad entry is reported, and never stops the rest."""
        try:
            yield
        except EntryError as error:
            self.add(number, entry, f"{fate}: {error}")

    def add(self, number: int, entry: Entry, fault: str) -> None:
        reason = f"[[tests]] entry {number}, for {entry.event or entry.well}, {fault}"
        reason += "" if reason.endswith("?") else "."
        self.items.append(Attention(self.site_name, "entry", entry.event or entry.well, reason))


def with_notebook(
    found: list[Case], notes: Sequence[Noted], survey: Survey, targets: Targets, reports: Reports
) -> list[Case]:
    """One well's tests, where each entry that describes a test wins over the detections of that period."""
    describing = [note for note in notes if note.entry.event is None and not note.is_remark]
    # Of two entries with one start, the one with the stresses describes and the other remarks.
    firsts = {note.start: note for note in sorted(describing, key=lambda n: (n.gives_stress, -n.number))}
    for note in describing:
        first = firsts[note.start]
        if note.start is not None and note.gives_stress and note.stresses != first.stresses:
            cause = f"entry {first.number} has the same start, and its rates and sizes stand; join the two"
            reports.add(note.number, note.entry, f"{_IN_PART}: {cause}")
    describing = [note for note in describing if firsts[note.start] is note]
    pairs = {
        note: case
        for note, case in pair_off(describing, found).items()
        if not _missed(note, case, found, survey)
    }
    claimed = set(pairs.values())
    free = [case for case in found if case not in claimed]
    noted: list[Case] = []

    def add(note: Noted, match: Case | None) -> None:
        targets[note] = []
        with reports.entry(note.number, note.entry):
            case, parts = describe(note, match, [other for other in free if other is not match], survey)
            _require_readings(case, survey)
            free[:] = [other for other in free if other is not match and other not in parts]
            if match is None and note.dated and case.well in survey.scans:
                case.review = replace(case.review, overruled=("Added as a test that was not detected.",))
            elif match and note.entry.exact:
                case.review = replace(case.review, overruled=("Times kept as written, not as detected.",))
            noted.append(case)
            targets[note] = [case]

    for note in describing:
        add(note, pairs.get(note) or _misdated(note, free, survey))
    for note in notes:
        if note.may_add and note not in targets:
            match = nearest(note, [*noted, *free])
            if match is None or _missed(note, match, [*noted, *free], survey):
                add(note, None)
    return noted if noted and survey.is_table(noted[0].well) else [*noted, *free]


def _missed(note: Noted, match: Case, known: Sequence[Case], survey: Survey) -> bool:
    """Whether the level jumped nearer to the written time than the match, where nothing was detected."""
    miss = abs(match.start - (note.start or 0.0))
    if note.kept or note.kind != "slug" or miss <= NOTEBOOK_DOUBT_S:
        return False
    seen = seen_at_start(note, survey, min(miss / 2, AGREEMENT_S))
    if seen is None:
        return False
    return all(abs(case.start - seen.time) > max(miss / 10, 4 * seen.doubt) for case in known)


def _misdated(note: Noted, free: Sequence[Case], survey: Survey) -> Case | None:
    """The like test within a couple of hours, if the level did nothing at the time written."""
    start = note.start or 0.0
    like = [c for c in free if c.kind == note.kind and note.direction in (None, c.direction)]
    best = min(like, key=lambda case: abs(case.start - start), default=None)
    if note.kept or best is None or abs(best.start - start) > WRONG_HOUR_S or seen_at_start(note, survey):
        return None
    return best


def _require_readings(case: Case, survey: Survey) -> None:
    period = (case.start, case.stress_end + case.time_doubt if case.dated else case.end)
    wells = list(survey.scans)
    if case.well in survey.scans:
        others = [w for w in wells if case.kind == "pumping" and survey.distance(w, case.well)]
        wells = [case.well, *others]
    if not any(survey.covers(well, case.dated, period) for well in wells):
        when = time_text(case.start, case.dated)
        raise EntryError(f"no logger has readings at {when}; check the time, or upload the files")


def point(notes: Sequence[Noted], wells: Mapping[str, Sequence[Case]], targets: Targets) -> None:
    """Find the test that each entry still without one speaks of, by its id, its time or its kind."""
    for note in (note for note in notes if note not in targets):
        own, wanted = wells.get(note.entry.well, []), note.entry.event
        like = [c for c in own if note.kind in (None, c.kind) and note.direction in (None, c.direction)]
        until = note.stop if note.end is None else note.end
        if wanted:
            like = [case for case in own if case.event_id == wanted or case.event_id.endswith(f"/{wanted}")]
        elif note.start is not None:
            period = note.entry.not_a_test and until is not None
            within = [case for case in like if period and note.start <= case.start <= (until or 0.0)]
            like = within or ([case] if (case := nearest(note, own)) else [])
        elif len(like) > 1:
            continue
        if like:
            targets[note] = like


def apply_entries(
    notes: Sequence[Noted],
    wells: Mapping[str, Sequence[Case]],
    targets: Targets,
    survey: Survey,
    reports: Reports,
) -> None:
    for note in notes:
        own = wells.get(note.entry.well, [])
        # An entry that describes a test has given it its times and stresses already.
        described = note in targets and note.start is not None and not (note.entry.event or note.is_remark)
        with reports.entry(note.number, note.entry, _IN_PART if described else "is not used"):
            if note not in targets:
                raise EntryError(_unmatched(note, own))
            for case in targets[note]:
                if note.entry.not_a_test:
                    case.dismissed = True
                elif case in own:
                    overrule(case, note, survey)
                else:
                    raise EntryError("that is a response to another well's test; add `kind` if it is not")


def _unmatched(note: Noted, own: Sequence[Case]) -> str:
    if not own:
        return (
            f"it matches no test, and {note.entry.well} has none; give `kind` and `start` if one was missed"
        )
    if note.entry.event is None and note.start is None:
        return f"it matches no single test of the {len(own)} in {note.entry.well}; add `event` or `start`"
    if note.start is not None:
        closest = min(own, key=lambda case: abs(case.start - (note.start or 0.0))).event_id
    else:
        closest = get_close_matches(note.entry.event or "", [case.event_id for case in own], 1, 0)[0]
    return f"it matches no test; the nearest is {closest}"
