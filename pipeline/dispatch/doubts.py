"""The verdict on a pumping test: do the readings show T, and does any other reading of them give another?"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from math import log

import numpy as np

from pipeline.dispatch.choice import Choice, explained, shows_radial_flow
from pipeline.dispatch.reasons import aquifer_of, title, title_of
from pipeline.display import duration
from solvers.fit.checks import INTERVAL_LIMIT, Trial, spanning
from solvers.pumping.evidence.regimes import Derivative, derivatives, first_stage
from solvers.pumping.evidence.trials import Trials
from solvers.pumping.type_curves import Fitted
from solvers.result import Check, Result

CONFINED_STORATIVITY = 0.02  # more than this is drainage, not compression
RADIAL_DIMENSION = 0.2  # a flow dimension within this of 2 is radial flow in uneven ground
DISTANCES_APART = 2.0  # the factor over which observation wells must lie to show the cone's slope
LEAST_DISTANCES = 3  # two wells always agree with some transmissivity and storativity
# These take their transmissivity from a plateau that the test may not have reached.
FLEXIBLE = ("hantush_storage", "double_porosity", "neuman", "general_radial_flow")


def judged(
    found: Fitted, choice: Choice, lines: Sequence[Result], others: Iterable[Trial], *, overruled: bool
) -> Result:
    """The result with an interval that spans every trial. Where a reviewer chose it, rivals are only noted."""
    result, wells = found.result, derivatives(found.test.problem, found.result.curves)
    own = {**_own_trials(found), "straight_line": [*_plateau_lines(found, wells), *_lines(found, lines)]}
    models = {
        "rival_models": [*_rivals(found, choice), *others],
        "declared_aquifer": [*_contradiction(found, choice)],
    }
    model_checks = [*_checks(models), *_declared(result, choice), *_radial_flow(found, choice)]
    if overruled:
        model_checks, models = [replace(check, on_failure="note") for check in model_checks], {}
    # What the misfit does to transmissivity is in the trials, so its pattern alone is no fault.
    kept = [replace(c, on_failure="note") if c.name == "misfit_pattern" else c for c in result.checks]
    checks = (*kept, _shown(found, wells), *_checks(own), *model_checks)
    trials = [trial for kind in (own | models).values() for trial in kind]
    return spanning(replace(result, checks=checks), trials)


def _checks(trials: Mapping[str, Sequence[Trial]]) -> Iterator[Check]:
    """A row for the furthest trial of each kind."""
    for name, kind in trials.items():
        if kind:
            trial = max(kind, key=lambda trial: abs(log(trial.ratio)))
            factor = round(max(trial.ratio, 1 / trial.ratio), 2)
            meaning = f"{trial.what} gives {trial.ratio:,.2f} times the transmissivity."
            yield Check(name, factor, INTERVAL_LIMIT, factor <= INTERVAL_LIMIT, meaning)


def _own_trials(found: Fitted) -> dict[str, list[Trial]]:
    trials, aquifer = Trials(found), found.test.problem.aquifer
    drains = "unconfined" in (aquifer.type, found.result.regime) and found.test.problem.direction == "fall"
    return {
        "part_of_test": [*trials.parts()],
        "drawdown_against_recovery": [*trials.drawdown_and_recovery()],
        "each_well_left_out": [*trials.wells_left_out()],
        "start_moved": [*trials.start_moved()],
        "static_moved": [*trials.static_moved()],
        "dewatering": [*trials.dewatering(aquifer.thickness)] if drains and aquifer.thickness else [],
    }


def _radial_slope(found: Fitted) -> float:
    return first_stage(found.test.problem)[1] / (4 * np.pi * found.transmissivity)


def _plateau_lines(found: Fitted, wells: Sequence[Derivative]) -> Iterator[Trial]:
    """Where the readings lie on a straight line, the model's line over the same time must be as steep."""
    ratios = []
    for well in wells:
        lines = [(p.end / p.start, *well.during(p.start, p.end)) for p in well.plateaus]
        # The floor of a dip is level too, but says nothing of transmissivity.
        if steep := [line for line in lines if min(line[1:]) > 0 and max(line[1:]) > _radial_slope(found) / 2]:
            _, measured, modelled = max(steep)
            ratios.append(log(modelled / measured))
    if ratios:
        cause = "The model does not follow the straight part of the readings."
        yield Trial("The slope of the straight lines", float(np.exp(np.median(ratios))), cause)


def _lines(found: Fitted, lines: Sequence[Result]) -> Iterator[Trial]:
    """In plain confined flow, a straight line within its own limits must agree with the whole curve."""
    for line in lines if found.result.regime == "confined" else ():
        if line.verdict == "accept":
            ratio = line.parameters["transmissivity"].value / found.transmissivity
            cause = "The slope changes during the test: suspect leakage, a boundary or a change of rate."
            yield Trial(f"The {title(line.model)} line", ratio, cause)


def _rivals(found: Fitted, choice: Choice) -> Iterator[Trial]:
    for rival in (choice.chosen, *choice.rivals):
        # Where flow is not radial, transmissivity means something else.
        if rival is not found and "general_radial_flow" not in (rival.model, found.model):
            cause = (
                f"The readings do not tell {aquifer_of(found)} from {aquifer_of(rival)}: "
                "choose by what is known of the site."
            )
            what = f"{title_of(rival)}, which fits about as well,"
            yield Trial(what, rival.transmissivity / found.transmissivity, cause)


def _contradiction(found: Fitted, choice: Choice) -> Iterator[Trial]:
    better = choice.contradiction
    if better and better is not found and better.model != "general_radial_flow":
        what = (
            f"The aquifer is declared {choice.declared}, but the readings look like {aquifer_of(better)}: "
            f"{title_of(better)} fits them better, and"
        )
        yield Trial(what, better.transmissivity / found.transmissivity, "Check the aquifer's type.")


def _declared(result: Result, choice: Choice) -> Iterator[Check]:
    if choice.declared == "unknown" or choice.contradiction:
        return
    declared, storativity = f"The aquifer is declared {choice.declared}", result.parameters.get("storativity")
    if choice.declared == "confined" and storativity and (storativity.low or 0) > CONFINED_STORATIVITY:
        meaning = f"{declared}, but a storativity of {storativity.value:.2g} is that of a water table."
        yield Check("declared_aquifer", storativity.value, CONFINED_STORATIVITY, False, meaning, "note")
    else:
        yield Check("declared_aquifer", None, None, True, f"{declared}, and the readings do not contradict it.")


def _radial_flow(found: Fitted, choice: Choice) -> Iterator[Check]:
    """Barker's flow dimension, where that model stands and no long plateau speaks against it."""
    standing = (found, choice.chosen, *choice.rivals, choice.contradiction)
    general = next((fit for fit in standing if fit and fit.model == "general_radial_flow"), None)
    if general is None or (general is not found and shows_radial_flow(general)):
        return
    dimension = general.fit.values["flow_dimension"]
    radial = abs(dimension - 2) <= RADIAL_DIMENSION
    meaning = f"The readings fit a flow dimension of {dimension:.1f}"
    if radial:
        meaning += ", which is close to radial flow."
    else:
        ground = "a channel or a few fractures" if dimension < 2 else "leakage, or a short screen in thick ground"
        meaning += f", where radial flow has 2, so no one transmissivity describes them: suspect {ground}."
    yield Check("radial_flow", dimension, None, radial, meaning)


def _shown(found: Fitted, wells: Sequence[Derivative]) -> Check:
    """Transmissivity is shown by a plateau, by distances, or by a type curve that the readings pin down."""
    how = _by_plateau(found, wells) or _by_distances(found) or _by_type_curve(found)
    meaning = how or (
        "Nothing in the readings shows this transmissivity directly: the derivative has no plateau at it, and "
        "too few wells fix the cone. It rests on the model, and a longer test may change it."
    )
    return Check("transmissivity_shown", None, None, bool(how), meaning)


def _by_plateau(found: Fitted, wells: Sequence[Derivative]) -> str:
    radial = _radial_slope(found)
    agreeing = [
        (plateau.end / plateau.start, plateau, well.well, ratio)
        for well in wells
        for plateau in well.plateaus
        if abs(log(ratio := radial / well.during(plateau.start, plateau.end)[0])) <= log(INTERVAL_LIMIT)
    ]
    if not agreeing:
        return ""
    _, plateau, name, ratio = max(agreeing)
    when = f"from {duration(plateau.start, 2)} to {duration(plateau.end, 2)}"
    return f"The derivative in {name} is level {when}, at {ratio:.2f} times the transmissivity."


def _by_distances(found: Fitted) -> str:
    distances = [points.response.distance for points in found.test.observers]
    if len(distances) < LEAST_DISTANCES or max(distances) < DISTANCES_APART * min(distances):
        return ""
    return f"{len(distances)} observation wells, from near to far, fix the slope of the cone."


def _by_type_curve(found: Fitted) -> str:
    pattern = any(check.name == "misfit_pattern" and not check.passed for check in found.result.checks)
    pinned = explained(found) and len(found.fit.points) > 1 if found.model in FLEXIBLE else not pattern
    return "The readings follow the type curve closely enough to pin it down." * pinned
