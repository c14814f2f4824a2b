"""Whether readings headed "Water level" are heights or depths, going by the notebook."""

import numpy as np

from connectors.record import Floats, Sense
from pipeline.timeline.readings import scatter
from solvers.problem import Direction

WATCH_S = 300.0  # how far a written time may be out
FIRST_PUMPING_S = 1800.0  # most of a drawdown has come by then
# The level must have rested this long, or a notebook that is an hour out would point at the recovery.
REST_S = 3 * 3600.0
CLEAR = 10.0  # the move, over the spread of the readings before it
LEAST_MOVE_M = 0.05


def sense_at_pump_on(
    time: Floats, values: Floats, start: float, stop: float | None, way: Direction
) -> Sense | None:
    """`way` is how the notebook says that the water moved. None if the readings show no plain move there."""
    known = np.isfinite(values)
    time, values = time[known], values[known]
    length = min(FIRST_PUMPING_S, np.inf if stop is None else stop - start)
    before = values[(time >= start - REST_S) & (time <= start - WATCH_S)]
    before = before if before.size else values[:1][time[:1] <= start]
    during = values[(time > start + length / 2) & (time <= start + length)]
    if not before.size or not during.size:
        return None
    move = float(np.median(during) - np.median(before))
    spread = max(scatter(before), float(np.ptp(np.quantile(before, [0.1, 0.9]))))
    if abs(move) < max(CLEAR * spread, LEAST_MOVE_M):
        return None
    return "height" if (move > 0) == (way == "rise") else "depth"
