"""Superposition in time, for a history of rates whose changes may be timed a little wrong."""

from functools import cached_property, lru_cache

import numpy as np

from solvers.engine.laplace import Grid
from solvers.engine.schedule import Schedule
from solvers.fit.least_squares import Unknown, Values
from solvers.fit.points import Points, rows_of
from solvers.problem import Floats

SHIFT = 3.0  # times the doubt in its time; a change of rate may be moved this far


class Clock:
    """Turns unit responses on a grid into the response at each well's points, for the whole rate history.

    Each main change of rate may be moved by the value named `shift <index>`, and the rate after it may be out
    by the share named `rate <index>`. A `backflow` volume runs back in over `backflow_time` after the stop.
    """

    def __init__(self, grid: Grid, schedule: Schedule, points: tuple[Points, ...], doubt: float) -> None:
        self.grid, self.schedule, self.points, self.doubt = grid, schedule, points, doubt
        self._rows = rows_of(points)
        self._part = lru_cache(2 * len(schedule.main) + 2)(self._moved)
        self._whole = lru_cache(2)(self._summed)
        self._returned = lru_cache(2)(self._unit_backflow)

    @property
    def unknowns(self) -> list[Unknown]:
        if not self.doubt:
            return []
        doubt, last = self.doubt, max(p.time[-1] for p in self.points)
        return [
            Unknown(
                f"shift {i}", "s", 0.0, -SHIFT * doubt, SHIFT * doubt, scale=doubt, doubt=doubt, nuisance=True
            )
            for i in self.schedule.main
            if self.schedule.time[i] < last
        ]

    def apply(self, responses: Floats, v: Values) -> list[Floats]:
        """`responses` has a row a well."""
        main = self.schedule.main
        shifts, errors = (tuple(v.get(f"{name} {i}", 0.0) for i in main) for name in ("shift", "rate"))
        matrix = self._whole(shifts, errors)
        if "backflow" in v:
            matrix = matrix + v["backflow"] * self._returned(shifts[-1], v["backflow_time"])
        return [matrix[rows] @ response for rows, response in zip(self._rows, responses, strict=True)]

    def by_stage(self, responses: Floats, v: Values) -> list[Floats]:
        """The same for the main changes alone, each with its own response: wells × changes × times."""
        matrices = [self._part(i, v.get(f"shift {i}", 0.0)) for i in self.schedule.main]
        return [
            np.sum([matrix[rows] @ response for matrix, response in zip(matrices, own, strict=True)], axis=0)
            for rows, own in zip(self._rows, responses, strict=True)
        ]

    @cached_property
    def at_start(self) -> Floats:
        """The weights that give what is left of earlier tests at time 0."""
        return self.grid.superposition(np.zeros(1), self.schedule.time, self.schedule.steps)[0]

    @cached_property
    def _time(self) -> Floats:
        return np.concatenate([p.time for p in self.points])

    def _moved(self, change: int, shift: float) -> Floats:
        return self.grid.superposition(
            self._time, self.schedule.time[change] + shift, self.schedule.steps[change]
        )

    def _summed(self, shifts: tuple[float, ...], errors: tuple[float, ...]) -> Floats:
        parts, main = map(self._part, self.schedule.main, shifts), list(self.schedule.main)
        if any(errors):
            gains = 1 + np.diff(self.schedule.rate[main] * errors, prepend=0) / self.schedule.steps[main]
            parts = map(np.multiply, parts, gains)
        return sum(parts, self._minor)

    def _unit_backflow(self, shift: float, duration: float) -> Floats:
        stop = self.schedule.time[-1] + shift
        return self.grid.superposition(self._time, [stop, stop + duration], [-1 / duration, 1 / duration])

    @cached_property
    def _minor(self) -> Floats:
        time, steps = (
            np.delete(row, self.schedule.main) for row in (self.schedule.time, self.schedule.steps)
        )
        return self.grid.superposition(self._time, time, steps)
