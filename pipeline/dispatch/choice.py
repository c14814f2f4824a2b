"""Which aquifer a pumping test shows: the simplest that explains it, among those that the site allows."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from solvers.engine.boundaries import NO_FLOW
from solvers.fit.least_squares import evidence
from solvers.problem import AquiferType
from solvers.pumping.evidence.regimes import derivatives
from solvers.pumping.models import NO_MISFIT
from solvers.pumping.prepared import PumpingTest
from solvers.pumping.type_curves import WORTH_A_PARAMETER, Fitted
from solvers.result import Regime

CONFINED_MODELS = ("step_drawdown", "papadopulos_cooper", "theis")  # the fullest first
FLATTENING: set[Regime] = {"leaky", "constant_head_boundary"}  # their late slopes say nothing of T
DELAYED_YIELD = ("double_porosity", "neuman")
BOUNDARIES: set[Regime] = {"no_flow_boundary", "constant_head_boundary"}
ALLOWED: dict[AquiferType, set[Regime]] = {
    "confined": {"confined", *BOUNDARIES},
    "leaky": {"leaky"},
    "unconfined": {"unconfined", *BOUNDARIES},
    "fractured": {"confined", "double_porosity", *BOUNDARIES},
    "unknown": {"confined", "leaky", "unconfined", "double_porosity", *BOUNDARIES},
}
# What an aquifer must explain before it is believed, in parameters; each boundary costs one more.
# The last two can mimic nearly anything.
COST = {
    "hantush_jacob": 1,
    "general_radial_flow": 1.5,
    "hantush_storage": 2,
    "radial_composite": 2,
    "neuman": 2.5,
    "double_porosity": 3,
}
DECLARED_DISCOUNT: dict[tuple[AquiferType, Regime], float] = {
    ("leaky", "leaky"): 1,
    ("unconfined", "unconfined"): 2.5,
    ("fractured", "double_porosity"): 2,
}
UNSEEN_COST = 2  # more, for a feature that is felt before radial flow shows
SEEN_FOR = 3.0  # the factor in time over which radial flow must show before a barrier does
RADIAL_FOR = 10.0  # a plateau that lasts this factor in time is radial flow, whatever else fits
RADIAL_DIMENSION = 0.2  # a flow dimension within this of 2 is radial flow in uneven ground
TOWARDS_DOUBLE = 1.5  # a slope this much steeper than a plateau is half way to doubling
ALIKE = 6.0  # in score; a rival this close is not ruled out at 95%
BACKGROUND_TRUST = 1 / 3  # a logger's background is estimated from a short rest, and may be worse than that
SMALL_RESIDUALS = 0.02  # of a well's largest drawdown


@dataclass(frozen=True)
class Choice:
    chosen: Fitted
    declared: AquiferType
    scores: Mapping[Fitted, float]  # the evidence for each, less its cost; only differences mean anything
    rivals: tuple[Fitted, ...]  # the site's models, and confined flow, where the readings allow them
    contradiction: Fitted | None  # a model that the declared aquifer rules out, and that fits far better

    def allows(self, found: Fitted) -> bool:
        return found.result.regime in ALLOWED[self.declared]


def choose(test: PumpingTest, curves: Sequence[Fitted]) -> Choice:
    declared = test.problem.aquifer.type
    whole = [found for found in curves if found.test is test] or curves
    confined = _simplest_confined({found.model: found for found in whole if not found.result.boundaries})
    candidates = [f for f in whole if f is confined or f.model not in CONFINED_MODELS or f.result.boundaries]
    candidates = [
        found for found in candidates if not _radial_after_all(found) and not _zone_unfinished(found)
    ] or candidates
    scores = _scores(candidates, ALLOWED[declared])
    eligible = [found for found in candidates if not _zone_mimics(found, candidates)]
    allowed = [found for found in eligible if found.result.regime in ALLOWED[declared]]
    chosen, overall = max(allowed or eligible, key=scores.__getitem__), max(eligible, key=scores.__getitem__)
    plain = [found for found in allowed if found.result.regime not in BOUNDARIES]
    if overall not in allowed and chosen not in plain and plain:
        # A faint boundary that something else explains better only mimics that, and is no finding.
        fallback = max(plain, key=scores.__getitem__)
        if scores[chosen] - scores[fallback] < WORTH_A_PARAMETER or overall.result.regime == "confined":
            chosen = fallback
    contradicted = overall not in allowed and scores[overall] - scores[chosen] > WORTH_A_PARAMETER / 2
    # Any aquifer can act as a confined one for a while: before it leaks, or once it drains freely.
    possible = [f for f in candidates if f.result.regime in ALLOWED[declared] or f is confined]
    rivals = tuple(found for found in possible if found is not chosen and _stands(found, chosen, scores))
    return Choice(chosen, declared, scores, rivals, overall if contradicted else None)


def lead(found: Fitted, rival: Fitted) -> float:
    """The evidence for one fit over another."""
    return evidence(found.fit, rival.fit) * (BACKGROUND_TRUST if found.test.logged else 1)


def explained(found: Fitted) -> bool:
    """A strong background can hide much, so the residuals must be small as well as excusable."""
    pairs = zip(found.fit.points, found.fit.residuals, strict=True)
    small = all(np.mean(r**2) <= (SMALL_RESIDUALS * points.observed.max()) ** 2 for points, r in pairs)
    return small and found.fit.misfit <= NO_MISFIT


def pinned_down(found: Fitted) -> bool:
    """One well's table is too few readings to tell an exact fit from a flexible one."""
    return explained(found) and (found.test.logged or len(found.fit.points) > 1)


def _stands(found: Fitted, chosen: Fitted, scores: Mapping[Fitted, float]) -> bool:
    # Leaving transmissivity open is a reason not to report a model, and no reason to rule it out.
    if scores[found] + WORTH_A_PARAMETER * UNSEEN_COST * _says_nothing(found) > scores[chosen] - ALIKE:
        return True
    if _passes_for(found, chosen):
        return True
    # A zone can mimic a near barrier, so whatever follows the wells as exactly stands beside it.
    if chosen.model == "radial_composite" and _proven(found) and lead(found, chosen) > -ALIKE:
        return True
    # Whatever fits clearly better stands, however rich it is; the sooner once the ground is not plain.
    needed = WORTH_A_PARAMETER - ALIKE * (_cost(chosen) > 0)
    return lead(found, chosen) > needed and not unseen_barrier(found)


def _scores(candidates: Sequence[Fitted], allowed: set[Regime]) -> dict[Fitted, float]:
    closest = min(candidates, key=lambda found: found.fit.rmse)
    scores = {found: lead(found, closest) - WORTH_A_PARAMETER * _cost(found) for found in candidates}
    plain = sorted((found for found in candidates if _cost(found) <= 1), key=scores.__getitem__, reverse=True)
    for found in (found for found in candidates if found not in plain):
        peers = (
            other for other in plain if other.result.regime in allowed or found.result.regime not in allowed
        )
        if (simple := next(peers, None)) and _only_a_rival(found, simple):
            scores[found] = min(scores[found], scores[simple] - 1)
    return scores


def _zone_mimics(found: Fitted, candidates: Sequence[Fitted]) -> bool:
    """A zone can copy the bend of leakage, delayed yield or a boundary, and is then only their rival.

    It is told from them by an exact curve, or by several wells that it fits better than any of them does.
    Those that the declared aquifer rules out count too, or the zone would stand in for them.
    """
    if found.model != "radial_composite" or pinned_down(found) or len(candidates) == 1:
        return False
    others = (other for other in candidates if other is not found)
    return len(found.fit.points) == 1 or any(lead(found, other) < ALIKE for other in others)


def _only_a_rival(found: Fitted, simple: Fitted) -> bool:
    """Whether a rich model's better fit is no reason to prefer it."""
    # An unseen barrier may soak up a fault in the first readings, but not one that runs through them all.
    needed = pinned_down(found) and simple.fails("misfit")
    if unseen_barrier(found) and not (_proven(found) or needed):
        return True
    if _says_nothing(found) and not _says_nothing(simple):
        return True
    if _passes_for(simple, found):
        return True
    return only_nibbles(found, simple)


def only_nibbles(rich: Fitted, simple: Fitted) -> bool:
    """A richer fit that leaves over half of the misfit is bending to a fault that it does not share."""
    halved = rich.fit.misfit <= simple.fit.misfit / 2 or rich.fit.rmse <= simple.fit.rmse / 2
    return not halved and not explained(rich)


def _proven(found: Fitted) -> bool:
    """Several wells are followed exactly, and a late start is ruled out because it was free to move."""
    return explained(found) and len(found.fit.points) > 1 and found.test.problem.time_doubt > 0


def _radial_after_all(found: Fitted) -> bool:
    """Whether a fit of Barker's model has a dimension near 2, or a long plateau speaks against it."""
    if found.model != "general_radial_flow":
        return False
    wells = derivatives(found.test.problem, found.result.curves)
    level = any(plateau.end >= RADIAL_FOR * plateau.start for well in wells for plateau in well.plateaus)
    return level or abs(found.fit.values["flow_dimension"] - 2) <= RADIAL_DIMENSION


def _zone_unfinished(found: Fitted) -> bool:
    """Until the slope is that of the ground beyond it, a zone's edge is only a boundary of another shape."""
    if found.model != "radial_composite":
        return False
    lasts = [well.last for well in derivatives(found.test.problem, found.result.curves)]
    return _says_nothing(found) or not lasts or not all(map(found.has_slope, np.median(lasts, axis=0)))


def _passes_for(barrier: Fitted, delayed: Fitted) -> bool:
    """Whether a barrier and delayed yield, at half its transmissivity, are both fair readings of one well.

    Both give a plateau and then a rise. Only an exact fit to a logger's record tells them apart.
    """
    pair = barrier.result.regime == "no_flow_boundary" and delayed.model in DELAYED_YIELD
    if not pair or len(barrier.fit.points) > 1 or (delayed.test.logged and explained(delayed)):
        return False
    if barrier.fails("misfit_pattern") or unseen_barrier(barrier):
        return False
    for well in derivatives(barrier.test.problem, barrier.result.curves):
        if well.plateaus:
            first = well.plateaus[0]
            # Away from the pumped well's storage, a plateau after a fall is the floor of a dip.
            fell = any(stretch.trend == "falls" and stretch.end <= first.start for stretch in well.stretches)
            dips = fell and barrier.test.pumped is None
            return not dips and well.last[0] > TOWARDS_DOUBLE * well.during(first.start, first.end)[0]
    return False


def _cost(found: Fitted) -> float:
    edges = found.solution.boundaries
    cost = COST.get(found.model, 0) + (len(edges.signs) if edges else 0)
    discount = DECLARED_DISCOUNT.get((found.test.problem.aquifer.type, found.result.regime), 0)
    # A water table that nobody declared, and that yields as none does, is only a shape that fits.
    cost += -discount if discount else found.fails("water_table")
    return cost + UNSEEN_COST * (unseen_barrier(found) or (cost > 0 and _says_nothing(found)))


def _says_nothing(found: Fitted) -> bool:
    """A river or leakage that is felt from the first reading leaves transmissivity free to be anything."""
    return found.fit.parameters["transmissivity"].status == "poorly determined"


def unseen_barrier(found: Fitted) -> bool:
    """A barrier felt before radial flow shows only doubles transmissivity, and soaks up any early fault."""
    v, edges = found.fit.values, found.solution.boundaries
    if edges is None:
        return False
    distances = zip(edges.signs, ("boundary_distance", "second_boundary_distance"), strict=False)
    barrier = min((v[name] for sign, name in distances if sign == NO_FLOW), default=np.inf)
    return not seen_within(found, barrier, found.transmissivity)


def seen_within(found: Fitted, distance: float, transmissivity: float) -> bool:
    """Whether the readings show radial flow before the cone reaches this far."""
    test, slowness = found.test, found.fit.values["storativity"] / transmissivity
    nearest = min(points.response.distance for points in test.points)
    first = max(test.span[0], nearest**2 * slowness, test.storage_time(transmissivity) / 5)
    return distance**2 * slowness >= SEEN_FOR * first


def _simplest_confined(whole: Mapping[str, Fitted]) -> Fitted | None:
    """A step test is read as one. Otherwise Theis stands, unless well storage shows."""
    if "step_drawdown" in whole:
        return whole["step_drawdown"]
    line, stored = whole.get("theis"), whole.get("papadopulos_cooper")
    if line is None or stored is None:
        return line or stored
    storage_ok = not line.fails("well_storage")
    return line if storage_ok and lead(stored, line) < WORTH_A_PARAMETER / 2 else stored
