"""The verdict on a pumping test: do the readings show T, and does any other reading of them give another?"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from math import log

import numpy as np

from pipeline.dispatch.choice import (
    ALIKE,
    Choice,
    lead,
    seen_within,
    unseen_barrier,
)
from pipeline.dispatch.reasons import aquifer_of, title_of
from pipeline.dispatch.shown import by_plateau, transmissivity_shown
from solvers.fit.checks import INTERVAL_LIMIT, Trial, determined, spanning
from solvers.fit.least_squares import widened
from solvers.method import attempt
from solvers.methods import method_title
from solvers.pumping.evidence.cone import CONFINED_STORATIVITY, pump_in_well
from solvers.pumping.evidence.regimes import Derivative, derivatives
from solvers.pumping.evidence.trials import LATER_PART, Trials
from solvers.pumping.prepared import NOMINAL_RADIUS, STORAGE_TIME
from solvers.pumping.type_curves import Fitted, channel_with, in_uneven_ground, with_casing
from solvers.result import Check, Result

LOOK_ALIKE = 2  # grounds that give the same curve differ in transmissivity by about this factor
CHANNEL_RATIOS = (0.5, 0.7, 1.4, 1.7, 2.0)  # from just past the accepted width to the look-alike, each way
UNFOUNDED = {"transmissivity_shown", "radial_flow", "water_table"}
CASING_FACTORS = (1.0, 1.5)  # of the screen's radius; a casing is often wider, and skin prolongs its storage


def judged(
    found: Fitted,
    choice: Choice,
    lines: Sequence[Result],
    others: Iterable[Trial],
    *,
    overruled: bool = False,
) -> Result:
    """The result with an interval that spans every trial. If a reviewer chose it, rivals are only noted."""
    result, wells = found.result, derivatives(found.test.problem, found.result.curves)
    own = _own_trials(found) | {
        "casing_unknown": [*_unknown_casing(found)],
        "straight_line": [*_plateau_lines(found, wells), *_lines(found, lines)],
    }
    models = {
        "rival_models": [*_rivals(found, choice), *_zone(found), *_uneven(found, wells), *others],
        "place_in_channel": [*_across_channel(found)],
        "declared_aquifer": [*_contradiction(found, choice)],
    }
    model_checks = [*_checks(models), *_declared(result, choice), *_radial_flow(found, choice)]
    if overruled:
        model_checks, models = [replace(check, on_failure="note") for check in model_checks], {}
    # What the misfit does to transmissivity is in the trials, so its pattern alone is no fault.
    kept = [replace(c, on_failure="note") if c.name == "misfit_pattern" else c for c in result.checks]
    elsewhere = [check] if (check := pump_in_well(found)) else []  # first, as it would explain the rest
    checks = (*elsewhere, *kept, transmissivity_shown(found, wells), *_checks(own), *model_checks)
    trials = [trial for kind in (own | models).values() for trial in kind]
    return _with_cause(spanning(replace(result, checks=checks), trials, named=False), found)


def _with_cause(result: Result, found: Fitted) -> Result:
    """The rule for width, with the likely cause where no other check gives one."""
    failed = {check.name for check in result.checks if not check.passed and check.on_failure != "note"}
    parameters, cause = dict(result.parameters), ""
    if failed & UNFOUNDED:  # no trial of a model can bound an answer that rests on that model alone
        for name in {"transmissivity", "conductivity"} & parameters.keys():
            parameters[name] = widened(parameters[name], log(LOOK_ALIKE))
        cause = f"It allows a factor of {LOOK_ALIKE} for a model that may be wrong."
    elif failed == {"determined"}:
        cause = _why_wide(found)
    checks = tuple(determined(parameters, cause) if c.name == "determined" else c for c in result.checks)
    return replace(result, parameters=parameters, checks=checks)


def _why_wide(found: Fitted) -> str:
    test = found.test
    longest = max(float(points.lag.max()) for points in test.points)
    if test.pumped and test.storage_time(found.transmissivity) > longest / 2:
        return "The well's own storage hides the aquifer for most of the time: pump for longer at one rate."
    if test.stepped:
        return "The steps do not follow one curve: their rates may have wavered, or the well was developing."
    if found.fails("misfit_pattern"):
        return "The readings run to one side of the model, as they do in uneven ground."
    return "Too little of the test shows radial flow clearly: it needs earlier, later or steadier readings."


def _checks(trials: Mapping[str, Sequence[Trial]]) -> Iterator[Check]:
    """A row for the furthest trial of each kind."""
    for name, kind in trials.items():
        if kind:
            trial = max(kind, key=lambda trial: abs(log(trial.ratio)))
            factor = round(max(trial.ratio, 1 / trial.ratio), 2)
            meaning = f"{trial.what} gives {trial.ratio:,.2f} times the transmissivity."
            passed = factor <= INTERVAL_LIMIT
            yield Check(
                name, factor, INTERVAL_LIMIT, passed, meaning if passed else f"{meaning} {trial.cause}"
            )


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


def _unknown_casing(found: Fitted) -> Iterator[Trial]:
    """With no radius given, the pumped well is fitted as if it stored no water. Every real one does."""
    test, well = found.test, found.test.problem.well
    if test.pumped or well.casing_radius:
        return
    cause = "The pumped well's own storage may have delayed the first readings: give its `casing_radius`."
    for radius in (factor * (well.screen_radius or NOMINAL_RADIUS) for factor in CASING_FACTORS):
        if STORAGE_TIME * radius**2 / found.transmissivity > test.span[0]:
            stored = attempt(partial(with_casing, found, radius))
            if isinstance(stored, Fitted) and lead(stored, found) > -ALIKE:
                ratio = stored.transmissivity / found.transmissivity
                yield Trial(f"A casing {radius:.2g} m in radius", ratio, cause)


def _plateau_lines(found: Fitted, wells: Sequence[Derivative]) -> Iterator[Trial]:
    """The transmissivity from each well's longest straight line, less what the model says has flattened it.

    Only a barrier makes a line steeper than radial flow's for good. Where the model has another reason for
    that, such as a short screen, the plain reading of a late line is as reasonable as the model's. So it is
    where no reading comes before the barrier: beds and lenses shift the wells' curves as that would.
    """
    ratios, radial = [], found.radial_slope
    steepened = found.has_barrier and not unseen_barrier(found)
    for well in (well for well in wells if well.plateaus):
        line = max(well.plateaus, key=lambda plateau: plateau.end / plateau.start)
        measured, modelled = well.during(line.start, line.end)
        late = (
            line.start >= found.test.storage_time(found.transmissivity)
            and line.end >= LATER_PART * well.time[-1]
        )
        if late and not steepened:
            modelled = min(modelled, radial)
        # The floor of a dip is level too, but says nothing of transmissivity.
        if modelled > 0 and max(measured, modelled) > radial / 2:
            ratios.append(log(modelled / measured))
    if ratios:
        cause = "The model's transmissivity is not that of the straight part of the readings."
        yield Trial("The slope of the straight lines", float(np.exp(np.median(ratios))), cause)


def _lines(found: Fitted, lines: Sequence[Result]) -> Iterator[Trial]:
    """In plain confined flow, a straight line within its own limits must agree with the whole curve."""
    for line in lines if found.result.regime == "confined" else ():
        if line.verdict == "accept":
            ratio = line.parameters["transmissivity"].value / found.transmissivity
            cause = "The slope changes during the test: suspect leakage, a boundary or a change of rate."
            yield Trial(f"The {method_title(line.model)} line", ratio, cause)


def _rivals(found: Fitted, choice: Choice) -> Iterator[Trial]:
    for rival in (choice.chosen, *choice.rivals):
        # Where flow is not radial, transmissivity means something else.
        if rival is not found and "general_radial_flow" not in (rival.model, found.model):
            cause = (
                f"The readings do not tell {aquifer_of(found)} from {aquifer_of(rival)}: "
                "choose by what is known of the site."
                if choice.allows(rival)
                else f"The readings hardly show {aquifer_of(found)}: the fit rests on the declared aquifer."
            )
            how = "better" if lead(rival, found) > ALIKE else "about as well"
            what = f"{title_of(rival)}, which fits {how},"
            yield Trial(what, rival.transmissivity / found.transmissivity, cause)


def _zone(found: Fitted) -> Iterator[Trial]:
    """Where the readings show two transmissivities, which is the aquifer's is a person's to say."""
    v = found.fit.values
    if "zone_radius" in v and seen_within(found, v["zone_radius"], v["zone_transmissivity"]):
        cause = "What lies beyond may be other ground, or a fault or river that only partly bounds this one."
        yield Trial("The ground near the well", v["zone_transmissivity"] / found.transmissivity, cause)


def _uneven(found: Fitted, wells: Sequence[Derivative]) -> Iterator[Trial]:
    """A barrier that only the wells' heights show may be beds or lenses, which shift each well's curve."""
    if not (found.has_barrier and len(found.fit.points) > 1) or by_plateau(found, wells):
        return
    uneven = attempt(partial(in_uneven_ground, found))
    if isinstance(uneven, Fitted) and lead(uneven, found) > -ALIKE:
        cause = "The derivative does not show the barrier: the wells may only lie in different beds."
        what = "Uneven ground with no barrier, which fits about as well,"
        yield Trial(what, uneven.transmissivity / found.transmissivity, cause)


def _across_channel(found: Fitted) -> Iterator[Trial]:
    """A well at a channel's side draws down as one in mid-channel does, in ground of half the transmissivity.

    Both have a plateau, so only readings before the near side is felt tell them apart. The fit's own interval
    cannot see so far.
    """
    if found.result.boundaries != "parallel_no_flow" or "transmissivity" in found.test.problem.fixed:
        return
    cause = "A side may have been felt before radial flow showed: earlier readings or another well may tell."
    for ratio in CHANNEL_RATIOS:
        moved = attempt(partial(channel_with, found, ratio))
        if isinstance(moved, Fitted) and lead(moved, found) > -ALIKE:
            yield Trial("Another place across the channel, which fits about as well,", ratio, cause)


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
        yield Check(
            "declared_aquifer", None, None, True, f"{declared}, and the readings do not contradict it."
        )


def _radial_flow(found: Fitted, choice: Choice) -> Iterator[Check]:
    """Barker's flow dimension, where that model stands."""
    standing = (found, choice.chosen, *choice.rivals, choice.contradiction)
    general = next((fit for fit in standing if fit and fit.model == "general_radial_flow"), None)
    if general is None:
        return
    dimension = general.fit.values["flow_dimension"]
    ground = "a channel or a few fractures" if dimension < 2 else "leakage, or a short screen in thick ground"
    meaning = (
        f"The readings fit a flow dimension of {dimension:.1f}, where radial flow has 2, so no one "
        f"transmissivity describes them: suspect {ground}."
    )
    yield Check("radial_flow", dimension, None, False, meaning)
