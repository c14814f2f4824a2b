"""Whether the pumped well's readings show the steep cone that a pump in it would draw.

A test that is found in a logger's record is given that well's rate. If the pump was a neighbour's, a curve
can still fit well, and transmissivity is then out by the ratio of the two rates.
"""

import numpy as np
from scipy import special

from solvers.fit.points import Points
from solvers.pumping.evidence.regimes import first_stage
from solvers.pumping.type_curves import Fitted
from solvers.result import Check

WIDEST_WELL = 30.0  # times its radius, which is a skin of -3.4: developing a screen gains less
CONFINED_STORATIVITY = 0.02  # more than this is drainage, not compression
DRAINED_STORATIVITY = 0.3  # of a clean gravel
IN_THE_CONE = 0.5  # of the pumped well's drawdown; a well with less shows that there is a cone
CAUSE = (
    "The pump may be a neighbour's: if so, strike the test out with `not_a_test`. "
    "If not, suspect a wrong distance, or open fractures at the well."
)


def pump_in_well(found: Fitted) -> Check | None:
    """None where nothing can tell. A table of drawdowns is a person's word for which well was pumped."""
    test = found.test
    if test.pumped is None or test.radius is None or not test.logged:
        return None
    end, widest = first_stage(test.problem)[0], WIDEST_WELL * test.radius
    own, name = test.pumped.within((0, end)), test.pumped.response.well.name
    if not len(own):
        return None
    for other in (points.within((0, end)) for points in test.observers):
        if len(other) and (share := _share_without_cone(found, own, other, widest)):
            meaning = (
                f"{other.response.well.name}, {other.response.distance:.0f} m away, moved {share:.0%} as far "
                f"as {name}, so no cone centres on {name}. {CAUSE}"
            )
            return Check("pump_in_well", share, None, False, meaning)
    if not test.observers and _too_shallow(found, own, widest):
        meaning = f"{name} moved later and less than any pumped well would in this ground. {CAUSE}"
        return Check("pump_in_well", None, None, False, meaning)
    return Check("pump_in_well", None, None, True, f"Nothing suggests that the pump was not in {name}.")


def _share_without_cone(found: Fitted, own: Points, other: Points, widest: float) -> float | None:
    """Another well's drawdown over the pumped one's, if Thiem's cone from the widest well is steeper."""
    far, near = other.observed[-1], np.interp(other.time[-1], own.time, own.observed)
    thiem = 2 * found.radial_slope * np.log(other.response.distance / widest)
    return float(far / near) if thiem > 0 and 0 < IN_THE_CONE * near < far and near - far < thiem else None


def _too_shallow(found: Fitted, own: Points, widest: float) -> bool:
    """Whether the level stays above Theis's curve for the widest well in the most yielding ground."""
    confined = found.test.problem.aquifer.type in ("confined", "leaky")
    storativity = CONFINED_STORATIVITY if confined else DRAINED_STORATIVITY
    least = special.exp1(widest**2 * storativity / (4 * found.transmissivity * own.time))
    radial = (least > 1) & (own.time > found.test.storage_time(found.transmissivity))
    return bool(radial.any() and np.all(own.observed[radial] < found.radial_slope * least[radial]))
