"""A reviewer's word on a test, and the record of what it overruled."""

import math
from contextlib import suppress
from dataclasses import replace

from pipeline.events.case import Case, EntryError, Survey, set_stresses
from pipeline.events.entries import Noted
from pipeline.events.notebook import give_stresses
from pipeline.settings.units import to_si
from pipeline.timeline import time_text
from pipeline.values import SignOff

# The SI unit of each parameter whose dimension a slip could change unnoticed.
_UNITS = {"transmissivity": "m2/s", "conductivity": "m/s", "displacement": "m", "specific_storage": "1/m"}
_PURE_NUMBERS = ("storativity", "specific_yield", "anisotropy", "skin")
_OTHER_UNITS = ("m", "s", "m2/s", "m/s", "1/m", "1/s", "1/m2", "m3", "m3/s", "s/m2", "s2/m5")


def overrule(case: Case, note: Noted, survey: Survey) -> None:
    """Apply an entry that points at a test. Its times and stresses count if it names the event."""
    entry = note.entry
    fixed = {name: _in_si(name, value) for name, value in entry.fixed.items()}
    _check_order(case, note)
    changes = _restate(case, note, survey) if entry.event or note.start is None else []
    if note.end is not None:
        changes.append(f"End set to {time_text(note.end, case.dated)}.")
        case.end = note.end
    review = replace(case.review, fixed=case.review.fixed | fixed)
    if entry.static is not None:
        review = replace(review, static=entry.static)
        changes.append(f"Static level set to {entry.static:g} m.")
    if entry.window:
        review = replace(review, window=entry.window)
        changes.append(f"Fit window set to {entry.window[0]:g} s to {entry.window[1]:g} s after the start.")
    if entry.model:
        review = replace(review, model=entry.model)
        changes.append(f"Model set to {entry.model}.")
    changes += [f"Parameter {name} fixed at {value}." for name, value in entry.fixed.items()]
    case.review = replace(review, overruled=(*review.overruled, *changes))
    if entry.comment:
        case.comment = f"{case.comment} {entry.comment}" if case.comment else entry.comment
    if entry.signed_by:
        on = entry.signed_on.isoformat() if entry.signed_on else None
        case.sign_off = SignOff(entry.signed_by, on, entry.signed_result)


def _check_order(case: Case, note: Noted) -> None:
    start = note.start if note.entry.event and note.start is not None else case.start
    stop = case.stop if note.stop is None else note.stop
    end = case.end if note.end is None else note.end
    if end <= start or (stop is not None and stop <= start):
        raise EntryError(
            "the test would stop or end before it starts; give `start`, `stop` and `end` in order"
        )


def _restate(case: Case, note: Noted, survey: Survey) -> list[str]:
    """Set the kind, times and stresses that the entry gives, exactly as written."""
    changes = []
    new_kind = note.kind not in (None, case.kind)
    for name, value in (("kind", note.kind), ("direction", note.direction)):
        if value not in (None, getattr(case, name)):
            changes.append(f"{name.capitalize()} changed from {getattr(case, name)} to {value}.")
            setattr(case, name, value)
    for name, time in (("start", note.start), ("stop", note.stop)):
        if time is not None and time != (was := getattr(case, name)):
            moved = "set" if was is None else f"moved by {time - was:+.4g} s"
            changes.append(f"{name.capitalize()} {moved} to {time_text(time, case.dated)}.")
            setattr(case, name, time)
    if note.start is not None and (case.stop is None or note.stop is not None):
        case.time_doubt = 0.0
        case.checks.pop("notebook_times", None)
    case.displacement = note.entry.displacement or case.displacement
    if note.rates or note.cycles or note.entry.rate or (note.entry.volume and case.kind != "pumping"):
        give_stresses(case, note, [time for time, _ in note.rates or note.cycles], survey)
        case.checks.pop("notebook_rates", None)
        changes.append("Rates given." if case.kind == "pumping" else "Volumes given.")
    elif new_kind:
        set_stresses(case, survey.settings[case.well])
    elif changes:
        _move_stresses(case)
    if note.entry.displacement:
        changes.append(f"Displacement set to {note.entry.displacement:g} m.")
    if case.stop is not None and case.end < case.stop:
        case.end = case.stop
    return changes


def _move_stresses(case: Case) -> None:
    if case.kind != "pumping":
        case.stop = None
        later = [impulse for impulse in case.impulses[1:] if impulse.time > case.start]
        case.impulses = [replace(case.impulses[0], time=case.start), *later]
        return
    running = case.rates[:-1] if case.rates[-1][1] == 0 else case.rates
    steps = [(t, q) for t, q in running[1:] if t > case.start and (case.stop is None or t < case.stop)]
    first = next((q for t, q in reversed(running) if t <= case.start and q > 0), running[0][1])
    case.rates = [(case.start, first), *steps, *([] if case.stop is None else [(case.stop, 0.0)])]


def _in_si(name: str, value: float | str) -> float:
    """A bare number is SI already."""
    with suppress(ValueError):
        if math.isfinite(number := float(value)):
            return number
    cause = "it needs a plain number"
    for unit in () if name in _PURE_NUMBERS else (_UNITS[name],) if name in _UNITS else _OTHER_UNITS[::-1]:
        try:
            return to_si(value, unit)
        except ValueError as error:
            cause = str(error)
    raise EntryError(f"its fixed {name} cannot be read: {cause}")
