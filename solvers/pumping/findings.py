"""From a fit to a result: the parameters that can be reported, and the checks of a pumping test."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from solvers.fit.checks import PLAUSIBLE, fit_checks
from solvers.fit.least_squares import Fit, Values, scaled, widened
from solvers.pumping.prepared import PAST_BACKFLOW, PumpingTest
from solvers.result import Check, Parameter, Regime, Result

RATE_DOUBT = 0.05  # a field meter on a pump that wavers; transmissivity is known no better than the rate
DEWATERING_LIMIT = 0.25  # of the saturated thickness; past it transmissivity itself has changed
CASING_LIMIT = 1.5  # the factor by which the fitted storage radius may differ from the casing's
DRAINS = (0.01, 0.45)  # the specific yields of sediments, from clay to peat (Morris and Johnson 1967)
RECOVERY_SEEN = 0.5


def result_of(
    test: PumpingTest,
    model: str,
    regime: Regime,
    fit: Fit,
    checks: Sequence[Check] = (),
    extra: Mapping[str, Parameter] | None = None,
) -> Result:
    parameters = parameters_of(test, fit) | dict(extra or {})
    found = (
        *fit_checks(fit, parameters),
        *checks,
        *_dewatering(test, regime, fit),
        *_casing(test, fit),
        *_impossible_storage(fit),
        *_water_table(parameters),
    )
    return Result(
        model, regime, parameters, fit.rmse, (*found, *_recovery_seen(test), *_left_out(test)), fit.curves
    )


def parameters_of(test: PumpingTest, fit: Fit) -> dict[str, Parameter]:
    """The fitted parameters and those derived from them, less any that rest on a dimension not given."""
    fitted, thickness = dict(fit.parameters), test.problem.aquifer.thickness
    parameters = {"transmissivity": widened(fitted.pop("transmissivity"), RATE_DOUBT)}
    if thickness:
        parameters["conductivity"] = scaled(parameters["transmissivity"], 1 / thickness, "m/s")
    else:
        fitted.pop("anisotropy", None)
    parameters |= fitted
    if "leakage_factor" in fitted:
        resistance = fit.derive(lambda v: v["leakage_factor"] ** 2 / v["transmissivity"], "s")
        parameters["aquitard_resistance"] = resistance
    if "well_loss" in fitted:
        parameters |= _efficiency(test, fit)
    alone = not any(points.response.distance for points in fit.points)
    if alone and "storativity" in parameters and parameters["storativity"].status != "fixed":
        parameters["storativity"] = replace(parameters["storativity"], status="poorly determined")
    if test.radius is None:
        for name in {"skin", *(["storativity"] if alone else [])} - set(test.problem.fixed):
            parameters.pop(name, None)
    return parameters


def _efficiency(test: PumpingTest, fit: Fit) -> dict[str, Parameter]:
    """Jacob's s = BQ + CQ² at the deepest drawdown: the share that is not turbulent loss."""
    deepest = int(np.argmax(fit.modelled[0]))
    drawdown = float(fit.modelled[0][deepest])
    rate = float(test.schedule.rate_at(fit.points[0].time[deepest : deepest + 1])[0]) or test.schedule.peak

    def laminar(v: Values) -> float:
        return drawdown - v["well_loss"] * rate**2

    share = fit.derive(lambda v: laminar(v) / drawdown)
    return {
        "efficiency": replace(share, high=min(share.high or 1.0, 1.0)),
        "aquifer_loss": fit.derive(lambda v: laminar(v) / rate, "s/m2"),
    }


def _dewatering(test: PumpingTest, regime: Regime, fit: Fit) -> list[Check]:
    problem = test.problem
    if regime == "unconfined" or problem.aquifer.type == "unconfined":
        if not problem.aquifer.thickness:
            return []
        # Where observation wells fix transmissivity, the steep cone at the pumped well matters less.
        limits = [DEWATERING_LIMIT * (2 if p is test.pumped and test.observers else 1) for p in fit.points]
        shares = [float(p.observed.max()) / problem.aquifer.thickness for p in fit.points]
        worst = int(np.argmax(np.divide(shares, limits)))
        share, limit, name = shares[worst], limits[worst], fit.points[worst].response.well.name
        meaning = f"The level in {name} moved by {share:.0%} of the saturated thickness"
        meaning += "." if share <= limit else ", so transmissivity itself changed during the test."
        return [Check("drawdown_against_thickness", share, limit, share <= limit, meaning)]
    column = problem.well.water_column
    if column is None or test.pumped is None or problem.direction == "rise":
        return []
    drawdown = float(test.pumped.observed.max())
    meaning = (
        "The level stayed above the screen." if drawdown <= column else "The level fell into the screen."
    )
    return [Check("screen_submerged", drawdown, column, drawdown <= column, meaning, "note")]


def _casing(test: PumpingTest, fit: Fit) -> list[Check]:
    casing, fitted = test.problem.well.casing_radius, fit.values.get("storage_radius")
    if not casing or not fitted:
        return []
    factor = max(fitted / casing, casing / fitted)
    meaning = f"The well stores water as a casing of radius {fitted:.3g} m would; {casing:.3g} m is given."
    return [Check("casing_storage", factor, CASING_LIMIT, factor <= CASING_LIMIT, meaning, "note")]


def _left_out(test: PumpingTest) -> list[Check]:
    checks = []
    if test.spikes:
        meaning = f"Points that stood alone off a smooth curve were left out as spikes: {test.spikes}."
        checks.append(Check("spikes_left_out", test.spikes, 0, False, meaning, "note"))
    if test.backflow:
        meaning = (
            "The level recovered faster than it was drawn down, as it does with backflow at pump-off. The "
            f"first {PAST_BACKFLOW * test.backflow / 60:.2g} min of recovery were set aside, and the volume "
            "allowed for."
        )
        checks.append(Check("backflow", test.backflow, 0, False, meaning, "note"))
    if test.silent:
        meaning = f"Wells that did not respond were left out: {', '.join(test.silent)}."
        checks.append(Check("wells_left_out", len(test.silent), 0, False, meaning, "note"))
    return checks


def _impossible_storage(fit: Fit) -> list[Check]:
    """Observation wells fix r²S, so a storativity driven past what ground can hold points at the distance."""
    value, limit = fit.values.get("storativity", 0.0), PLAUSIBLE["storativity"][1]
    if value <= limit or not any(points.response.distance for points in fit.points):
        return []
    meaning = f"No ground has a storativity of {value:.2g}: check the wells' x and y, and the rate."
    return [Check("storativity_possible", value, limit, False, meaning)]


def _water_table(parameters: Mapping[str, Parameter]) -> list[Check]:
    if not (found := parameters.get("specific_yield")) or found.status == "fixed":
        return []
    passed = DRAINS[0] <= found.value < DRAINS[1]
    meaning = (
        "The specific yield is that of a water table."
        if passed
        else f"The readings ask for a specific yield of {found.value:.2g}, which a water table seldom has: "
        "suspect a covering layer, fractures or recharge, or fix specific_yield in the site file."
    )
    return [Check("water_table", found.value, None, passed, meaning)]


def _recovery_seen(test: PumpingTest) -> list[Check]:
    stop, nearest = test.schedule.stop, min(test.points, key=lambda points: points.response.distance)
    if stop is None or nearest.time[-1] <= stop or nearest.observed.max() <= 0:
        meaning = "No recovery was recorded, so nothing checks the drawdown independently."
        return [Check("recovery_seen", 0.0, RECOVERY_SEEN, False, meaning, "note")]
    share = float(np.clip(1 - nearest.observed[-1] / nearest.observed.max(), 0, 1))
    meaning = f"The level in {nearest.response.well.name} had recovered by {share:.0%} when the record ended."
    return [Check("recovery_seen", share, RECOVERY_SEEN, share >= RECOVERY_SEEN, meaning, "note")]
