"""Water that runs back down the riser when a pump with no check valve stops."""

import numpy as np

from solvers.engine.schedule import Schedule
from solvers.problem import Response

COMPARED = 1800.0  # s; backflow is over within minutes, and its effect has faded by this time
EXCESS = 0.03  # of the recovery; a rate that wavers gives less
CLEAR = 6.0  # times the noise


def backflow_time(response: Response, schedule: Schedule, time_doubt: float) -> float:
    """For how long after the stop the recovery gained on the drawdown; 0 if it did not.

    In any aquifer the first minutes of recovery mirror the first minutes of drawdown, so this needs no model.
    """
    stop, time = schedule.stop, response.time
    if stop is None or len(schedule.main) < 2:
        return 0.0
    span = min(COMPARED, schedule.time[schedule.main[1]] / 2, time[-1] - stop)
    lag = time[(time > stop) & (time < stop + span / 2)] - stop
    if not len(lag) or time[0] > lag[0] + 2 * time_doubt + span / 10:
        return 0.0
    deepest, recovered, drawn = np.interp([stop - 2 * time_doubt, stop + span, span], time, response.change)
    if min(deepest - recovered, drawn) <= 0:
        return 0.0
    recovery = deepest - np.interp(stop + lag, time, response.change)
    # The drawdown is given the benefit of the doubt in time, and of having had no readings yet.
    drawdown = np.interp(lag + time_doubt, time, response.change) * (deepest - recovered) / drawn
    excess = recovery - drawdown
    if excess.max() <= EXCESS * (deepest - recovered) + CLEAR * response.noise:
        return 0.0
    return float(lag[np.argmax(excess)])
