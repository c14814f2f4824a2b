"""The checks that every fit gets, whatever its method."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from math import hypot, log, sqrt
from typing import NamedTuple

from solvers.fit.errors import errors_of
from solvers.fit.least_squares import Fit
from solvers.result import Check, Parameter, Result

MISFIT_LIMIT = 0.05  # of the largest response; more is plain on a plot
MISFIT_REJECT = 0.25
PATTERN_LIMIT = 0.03  # of the largest response, for the smooth part of the residuals
INTERVAL_LIMIT = 1.3  # the factor by which an accepted transmissivity may be out
LEAST_READINGS = 8
LEAST_SIGNAL = 10.0  # times the noise

# What real ground can be: from unfractured rock to open karst.
PLAUSIBLE = {
    "transmissivity": (1e-10, 3.0),
    "conductivity": (1e-12, 0.5),
    "storativity": (1e-8, 0.5),
    "specific_yield": (1e-4, 0.5),
}


def fit_checks(fit: Fit, parameters: Mapping[str, Parameter] | None = None) -> tuple[Check, ...]:
    """All the shared checks. `parameters` are those that the result reports, if more than the fit's."""
    reported = fit.parameters if parameters is None else parameters
    return (
        converged(fit),
        enough_readings(fit),
        signal(fit),
        misfit(fit),
        misfit_pattern(fit),
        within_bounds(fit),
        plausible(reported),
        determined(reported),
    )


def spoken(name: str) -> str:
    return name.replace("_", " ")


def converged(fit: Fit) -> Check:
    meaning = "The fit converged." if fit.converged else "The fit was still moving when its steps ran out."
    return Check("converged", None, None, fit.converged, meaning)


def enough_readings(fit: Fit) -> Check:
    count = int(sum([points.count.sum() for points in fit.points]))
    limit = max(LEAST_READINGS, 2 * sum(not u.nuisance for u in fit.free))
    meaning = f"{count} readings were fitted" + ("." if count >= limit else ", too few to test the model.")
    return Check("readings", count, limit, count >= limit, meaning)


def signal(fit: Fit) -> Check:
    ratio = max([p.largest / hypot(errors_of(p).noise, p.response.wander) for p in fit.points])
    meaning = f"The response is {ratio:,.0f} times the noise and background"
    meaning += "." if ratio >= LEAST_SIGNAL else ", too little to stand clear of them."
    return Check("signal_to_noise", ratio, LEAST_SIGNAL, ratio >= LEAST_SIGNAL, meaning)


def misfit(fit: Fit) -> Check:
    """Root mean square residual beyond the noise, against the largest response."""
    noise = sum([(errors_of(p).noise ** 2 / p.count).sum() for p in fit.points]) / sum(map(len, fit.points))
    largest = max([p.largest for p in fit.points]) or 1.0
    share = sqrt(max(fit.rmse**2 - noise, 0)) / largest
    meaning = f"Beyond their noise, the readings lie {share:.1%} of the largest response from the model"
    meaning += "." if share <= MISFIT_LIMIT else f"; an accepted fit is within {MISFIT_LIMIT:.0%}."
    gross = share > MISFIT_REJECT
    return Check(
        "misfit", share, MISFIT_LIMIT, share <= MISFIT_LIMIT, meaning, "reject" if gross else "review"
    )


def misfit_pattern(fit: Fit) -> Check:
    """The smooth part of the residuals, beyond what the background explains, in the worst well."""
    worst, where = 0.0, ""
    for points, residual in zip(fit.points, fit.residuals, strict=True):
        if (count := len(points)) < 3:
            continue
        response, largest = points.response, points.largest or 1.0
        drift = response.trend_doubt**2 * float(points.time.dot(points.time)) / count
        background = response.static_doubt**2 + response.wander**2 + drift
        # Noise averages out of the product of neighbours; a pattern does not.
        chance = errors_of(points).noise ** 2 / sqrt(count)
        smooth = float(residual[1:].dot(residual[:-1])) / (count - 1) - 4 * background - 2 * chance
        if (share := sqrt(max(smooth, 0)) / largest) > worst:
            worst, where = share, response.well.name
    passed = worst <= PATTERN_LIMIT
    meaning = (
        "The residuals show no pattern that matters."
        if passed
        else f"The readings in {where} run to one side of the model, by {worst:.0%} of their largest "
        "response: the model lacks something."
    )
    return Check("misfit_pattern", worst, PATTERN_LIMIT, passed, meaning)


def within_bounds(fit: Fit) -> Check:
    """A bound matters when it stops transmissivity or conductivity; on any other parameter it is noted."""
    names = ", ".join(map(spoken, fit.at_bounds))
    meaning = f"The fit ran to the limit of {names}." if names else "No parameter is at a limit of its range."
    serious = {"transmissivity", "conductivity"} & set(fit.at_bounds)
    return Check("bounds", len(fit.at_bounds), 0, not names, meaning, "reject" if serious else "note")


def plausible(parameters: Mapping[str, Parameter]) -> Check:
    """A value counts against the fit only if its whole interval is outside what ground can be."""
    odd = [
        f"{spoken(name)} {p.value:.2g} {p.unit}".strip()
        for name, (least, most) in PLAUSIBLE.items()
        if (p := parameters.get(name)) and p.status != "poorly determined"
        if (p.high or p.value) < least or (p.low or p.value) > most
    ]
    meaning = (
        f"Real ground does not have {' or '.join(odd)}: check the units, distances and dimensions."
        if odd
        else "The parameters are physically plausible."
    )
    return Check("plausible", len(odd), 0, not odd, meaning)


def determined(parameters: Mapping[str, Parameter], cause: str = "") -> Check:
    """The one rule for width: both ends of the interval lie within `INTERVAL_LIMIT` of the value."""
    name = "transmissivity" if "transmissivity" in parameters else "conductivity"
    p = parameters[name]
    if p.low is None or p.high is None:
        return Check("determined", None, INTERVAL_LIMIT, True, f"The {name} was fixed, not fitted.")
    low, high = p.low / p.value, p.high / p.value
    factor = round(max(high, 1 / low), 2)  # as it is printed
    passed = factor <= INTERVAL_LIMIT
    meaning = f"The interval runs from {low:.2f} to {high:,.2f} times the {name}"
    meaning += "." if passed else f"; to be accepted it must lie within a factor of {INTERVAL_LIMIT}."
    return Check("determined", factor, INTERVAL_LIMIT, passed, f"{meaning} {cause}".strip())


class Trial(NamedTuple):
    """Another reasonable reading of the same test: a part of it, a rival model, or an input moved."""

    what: str  # the subject of a sentence, as "The recovery alone"
    ratio: float  # its transmissivity, or conductivity, over the result's
    cause: str = ""  # a sentence on what is likely to make it differ


def spanning(result: Result, trials: Iterable[Trial], *, named: bool = True) -> Result:
    """The result with an interval that spans the trials, judged again by the rule for width.

    The trial that sets the far end of the interval is `named`, and if that end is too far, its cause.
    """
    trials, parameters = list(trials), dict(result.parameters)
    ratios = [trial.ratio for trial in trials]
    for name in ("transmissivity", "conductivity"):
        p = parameters.get(name)
        if p and p.low is not None and p.high is not None and ratios:
            low, high = min(p.low, p.value * min(ratios)), max(p.high, p.value * max(ratios))
            parameters[name] = replace(p, low=low, high=high)
    width, before = determined(parameters), determined(result.parameters)
    if width.value == before.value:
        return replace(result, parameters=parameters)
    furthest = max(trials, key=lambda trial: abs(log(trial.ratio)))
    cause = f"{furthest.what} gives {furthest.ratio:,.2f} times. {'' if width.passed else furthest.cause}"
    checks = [determined(parameters, cause * named) if c.name == "determined" else c for c in result.checks]
    return replace(result, parameters=parameters, checks=tuple(checks))
