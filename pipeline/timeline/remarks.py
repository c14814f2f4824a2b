"""What a timeline's notes are made from, in a form that adds up over the periods of a long record."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from connectors.record import Floats, Sensor
from pipeline.timeline.clock import time_text
from pipeline.timeline.join import GAP_INTERVALS, GAP_S
from pipeline.timeline.steps import step_notes
from pipeline.values import Flag, Step, Timeline

MOST_NAMED = 3  # files or gaps; the rest are counted


@dataclass(frozen=True)
class Remarks:
    dated: bool
    sensor: Sensor
    barometer: str | None
    on_files: dict[str, tuple[str, ...]]  # each file's own notes
    general: tuple[str, ...]
    uncovered: tuple[int, float, float] | None  # readings with no barometer: how many, the first and the last
    gaps: tuple[tuple[float, float], ...]
    steps: tuple[Step, ...]


def remarks_on(
    timeline: Timeline, on_files: dict[str, tuple[str, ...]], begin: float = -np.inf, end: float = np.inf
) -> Remarks:
    """Of the readings from `begin` up to `end`."""
    rows = slice(*np.searchsorted(timeline.time, (begin, end)))
    bare = timeline.time[rows][timeline.flag[rows] == Flag.NO_BAROMETER]
    return Remarks(
        timeline.dated,
        timeline.sensor,
        timeline.barometer,
        on_files,
        timeline.notes,
        (bare.size, float(bare[0]), float(bare[-1])) if bare.size else None,
        tuple(gap for gap in _gaps(timeline.time) if timeline.dated and begin <= gap[1] < end),
        tuple(step for step in timeline.steps if begin <= step.time < end),
    )


def together(periods: Sequence[Remarks]) -> Remarks:
    bare = [period.uncovered for period in periods if period.uncovered]
    names = [name for period in periods if period.barometer for name in period.barometer.split(", ")]
    return Remarks(
        periods[0].dated,
        "absolute" if any(period.sensor == "absolute" for period in periods) else "vented",
        ", ".join(dict.fromkeys(names)) or None,
        {path: notes for period in periods for path, notes in period.on_files.items()},
        tuple(dict.fromkeys(note for period in periods for note in period.general)),
        (sum(count for count, _, _ in bare), bare[0][1], bare[-1][2]) if bare else None,
        tuple(gap for period in periods for gap in period.gaps),
        tuple(step for period in periods for step in period.steps),
    )


def notes_of(remarks: Remarks) -> tuple[str, ...]:
    return (
        *_file_notes(remarks.on_files),
        *_compensation_notes(remarks),
        *remarks.general,
        *_gap_notes(remarks.gaps),
        *step_notes(remarks.steps, remarks.dated),
    )


def _file_notes(on_files: dict[str, tuple[str, ...]]) -> list[str]:
    """Each note once, with the files that it holds for unless it holds for all."""
    paths = defaultdict(list)
    for path, own in on_files.items():
        for note in dict.fromkeys(own):
            paths[note].append(path)
    notes = []
    for note, where in paths.items():
        more = len(where) - MOST_NAMED
        named = ", ".join(where[:MOST_NAMED]) + (f" and {more} more" if more > 0 else "")
        notes.append(note if len(where) == len(on_files) else f"{named}: {note}")
    return notes


def _compensation_notes(remarks: Remarks) -> list[str]:
    if remarks.sensor == "vented":
        return []
    if remarks.barometer is None:
        kept = (
            "a standard atmosphere was taken off"
            if remarks.uncovered
            else "the atmosphere is still in the head"
        )
        return [f"Not compensated, since no barometer covers this record: {kept}. Upload a barometer's file."]
    notes = [f"Compensated with barometer {remarks.barometer}."]
    if remarks.uncovered:
        count, *span = remarks.uncovered
        first, last = (time_text(time, remarks.dated) for time in span)
        notes.append(
            f"No barometer covers {count} readings between {first} and {last}; "
            "they are flagged, and their head is uncertain."
        )
    return notes


def _gaps(time: Floats) -> list[tuple[float, float]]:
    steps = np.diff(time)
    if steps.size < 3:
        return []
    long = np.flatnonzero(steps > GAP_S)
    # Against the slower of its neighbours, so that a change of sampling rate is no gap.
    before, after = steps[np.abs(long - 1)], steps[np.where(long + 1 < steps.size, long + 1, long - 1)]
    gaps = long[steps[long] > GAP_INTERVALS * np.maximum(before, after)]
    return list(zip(time[gaps].tolist(), time[gaps + 1].tolist(), strict=True))


def _gap_notes(gaps: Sequence[tuple[float, float]]) -> list[str]:
    notes = [f"No readings from {time_text(a, True)} to {time_text(b, True)}." for a, b in gaps[:MOST_NAMED]]
    more = len(gaps) - MOST_NAMED
    return [*notes, f"The record has {more} more gaps."] if more > 0 else notes
