"""Which aquifer a pumping test shows: the simplest that explains it, among those that the site allows."""

from collections.abc import Mapping
from dataclasses import dataclass

from solvers.fit.least_squares import evidence
from solvers.problem import AquiferType
from solvers.pumping.prepared import PumpingTest
from solvers.pumping.type_curves import WORTH_A_PARAMETER, Fitted
from solvers.result import Regime

CONFINED_MODELS = ("step_drawdown", "papadopulos_cooper", "theis")  # the fullest first
BOUNDARIES: set[Regime] = {"no_flow_boundary", "constant_head_boundary"}
ALLOWED: dict[AquiferType, set[Regime]] = {
    "confined": {"confined", *BOUNDARIES},
    "leaky": {"leaky"},
    "unconfined": {"unconfined", *BOUNDARIES},
    "fractured": {"confined", "double_porosity", *BOUNDARIES},
    "unknown": {"confined", "leaky", "unconfined", "double_porosity", *BOUNDARIES},
}
# What an aquifer must explain before it is believed, in parameters. The last two can mimic nearly anything.
COST: dict[Regime, float] = {
    "confined": 0,
    "leaky": 1,
    "no_flow_boundary": 1,
    "constant_head_boundary": 1,
    "unconfined": 2.5,
    "double_porosity": 3,
}
BACKGROUND_TRUST = 1 / 3  # a logger's background is estimated from a short rest, and may be worse than that
SEEN_FOR = 3.0  # the factor in time over which radial flow must show before a barrier does
DECLARED_COST: dict[tuple[AquiferType, Regime], float] = {
    ("leaky", "leaky"): 0,
    ("unconfined", "unconfined"): 0,
    ("fractured", "double_porosity"): 1,
}


@dataclass(frozen=True)
class Choice:
    name: str
    declared: AquiferType
    candidates: Mapping[str, Fitted]  # one a regime, all fitted to the same points
    scores: Mapping[str, float]  # the evidence for each, less its cost; only differences mean anything
    contradiction: str | None  # a model that the declared aquifer rules out, and that fits far better

    @property
    def chosen(self) -> Fitted:
        return self.candidates[self.name]

    def allows(self, name: str) -> bool:
        return self.candidates[name].result.regime in ALLOWED[self.declared]


def choose(test: PumpingTest, curves: Mapping[str, Fitted]) -> Choice:
    declared = test.problem.aquifer.type
    whole = {name: found for name, found in curves.items() if found.test is test} or curves
    confined = _simplest_confined(whole)
    candidates = {
        name: found for name, found in whole.items() if name == confined or name not in CONFINED_MODELS
    }
    scores = _scores(test, candidates)
    allowed = [name for name in candidates if candidates[name].result.regime in ALLOWED[declared]]
    name, overall = max(allowed or scores, key=scores.__getitem__), max(scores, key=scores.__getitem__)
    plain = [other for other in allowed if candidates[other].result.regime not in BOUNDARIES]
    if overall not in allowed and name not in plain and plain:
        # A faint boundary that something else explains better only mimics that, and is no finding.
        fallback = max(plain, key=scores.__getitem__)
        if (
            scores[name] - scores[fallback] < WORTH_A_PARAMETER
            or candidates[overall].result.regime == "confined"
        ):
            name = fallback
    contradicted = overall not in allowed and scores[overall] - scores[name] > WORTH_A_PARAMETER / 2
    return Choice(name, declared, candidates, scores, overall if contradicted else None)


def lead(found: Fitted, rival: Fitted) -> float:
    """The evidence for one fit over another."""
    return evidence(found.fit, rival.fit) * (BACKGROUND_TRUST if found.test.logged else 1)


def _scores(test: PumpingTest, candidates: Mapping[str, Fitted]) -> dict[str, float]:
    closest = min(candidates.values(), key=lambda found: found.fit.rmse)
    costs = {name: _cost(found) for name, found in candidates.items()}
    scores = {
        name: lead(found, closest) - WORTH_A_PARAMETER * costs[name] for name, found in candidates.items()
    }
    simple = max((name for name in scores if costs[name] <= 1), key=scores.__getitem__, default=None)
    if simple is None:
        return scores
    plain = candidates[simple].fit
    for name, found in candidates.items():
        # A flexible model that only nibbles at the misfit is bending to a fault that it does not share.
        nibbles = costs[name] > 1 and found.fit.misfit > plain.misfit / 2 and found.fit.rmse > plain.rmse / 2
        if nibbles or _unseen_barrier(found):
            scores[name] = min(scores[name], scores[simple] - 1)  # a rival at most
    return scores


def _cost(found: Fitted) -> float:
    regime = found.result.regime
    if _unseen_barrier(found):
        return COST["double_porosity"]
    return DECLARED_COST.get((found.test.problem.aquifer.type, regime), COST[regime])


def _unseen_barrier(found: Fitted) -> bool:
    """A barrier felt before radial flow shows only doubles transmissivity, and soaks up any early fault."""
    if found.result.regime != "no_flow_boundary":
        return False
    test, v = found.test, found.fit.values
    nearest = min(points.response.distance for points in test.points)
    slowness = v["storativity"] / v["transmissivity"]
    first = max(test.span[0], nearest**2 * slowness, test.storage_time(v["transmissivity"]) / 5)
    return v["boundary_distance"] ** 2 * slowness < SEEN_FOR * first


def _simplest_confined(whole: Mapping[str, Fitted]) -> str | None:
    """A step test is read as one. Otherwise Theis stands, unless well storage shows."""
    if "step_drawdown" in whole:
        return "step_drawdown"
    line, stored = whole.get("theis"), whole.get("papadopulos_cooper")
    if line is None or stored is None:
        return "theis" if line else "papadopulos_cooper" if stored else None
    storage_ok = all(check.passed for check in line.result.checks if check.name == "well_storage")
    return "theis" if storage_ok and lead(stored, line) < WORTH_A_PARAMETER / 2 else "papadopulos_cooper"
