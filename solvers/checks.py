"""The checks that every fit gets, whatever its method."""

from collections.abc import Mapping
from math import hypot, sqrt

from solvers.errors import errors_of
from solvers.fitting import Fit
from solvers.result import Check, Parameter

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
    "specific_yield": (0.01, 0.5),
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


def determined(parameters: Mapping[str, Parameter]) -> Check:
    name = "transmissivity" if "transmissivity" in parameters else "conductivity"
    p = parameters[name]
    if p.low is None or p.high is None:
        return Check("determined", None, INTERVAL_LIMIT, True, f"The {name} was fixed, not fitted.")
    factor = max(p.high / p.value, p.value / p.low)
    within = f"{factor - 1:.0%}" if factor < 2 else f"a factor of {factor:,.1f}"
    passed = factor <= INTERVAL_LIMIT
    meaning = (
        f"The data fix {name} within {within if factor > 1.01 else '1%'}."
        if passed
        else f"The data fix {name} only within {within}; an accepted result needs {INTERVAL_LIMIT - 1:.0%}."
    )
    return Check("determined", factor, INTERVAL_LIMIT, passed, meaning)
