"""A loss of head that grows as the square of the water's speed, which no Laplace transform can hold.

To the linear well, the loss is a pressure on the water's surface. A steady one would lift the level by
1 − H/H0 of itself, so each time step's loss is superposed with that response. Only the loss is stepped
through: the linear part stays exact, whatever the aquifer.
"""

from math import copysign, sqrt

import numpy as np

from solvers.engine.laplace import cubic_weights
from solvers.problem import Floats
from solvers.slug.curves.decay import GRAVITY

STEPS_A_RADIAN = 6  # of the column's own swing; the level is then good to about 0.1% of the slug
SLOW = 0.003  # of the greatest speed; at less, the loss is a hundred-thousandth of what it was


def time_steps(column: float, latest: float, most: int) -> Floats:
    """Even times from 0 that follow a water column of this length, up to `latest` or for `most` steps."""
    step = sqrt(column / GRAVITY) / STEPS_A_RADIAN
    return np.arange(min(int(latest / step) + 4, most), dtype=np.float64) * step


def held_back(steps: Floats, unit: Floats, linear: Floats, loss: float, time: Floats) -> Floats:
    """What a loss of `loss` · v|v| / g adds to the level (m) at each `time`; 0 beyond the `steps`.

    `unit` is H/H0 after an instantaneous slug, and `linear` this slug's level, at the steps and with no loss.
    """
    response = -np.diff(unit)  # to a unit of loss that lasts one step
    backwards, count = response[::-1].copy(), len(response)
    drag = loss / (GRAVITY * steps[1] ** 2)  # the loss, for a fall of 1 m in one step
    own = 4 * drag * float(response[0])
    losses, levels = np.zeros(count), linear.tolist()
    level, last_fall, fastest = levels[0], 0.0, 0.0
    for n in range(count):
        free = level - levels[n + 1] - float(losses[:n].dot(backwards[count - 1 - n : count - 1]))
        # The step's own loss slows its fall, which makes a quadratic.
        fall = 2 * free / (1 + sqrt(1 + own * abs(free)))
        losses[n] = copysign(drag * fall * fall, fall)
        level, fastest = level - fall, max(fastest, fall)
        # Speed also passes through 0 at each turn of a swing, but it is then changing fast.
        if abs(fall) + STEPS_A_RADIAN * abs(fall - last_fall) < SLOW * fastest:
            break
        last_fall = fall
    added = np.append(0, np.convolve(losses[: n + 1], response)[:count])
    within = (time > 0) & (time <= steps[-1])
    index, weights = cubic_weights(np.where(within, time, 0) / steps[1], len(steps))
    return np.vecdot(added[index], weights)
