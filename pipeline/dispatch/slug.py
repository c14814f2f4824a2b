"""Which method speaks for a slug test, after Butler (1998): by the curve's shape, then by the well's."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import replace

from pipeline.dispatch.slug_choice import choose
from solvers.fit.checks import INTERVAL_LIMIT
from solvers.methods import METHODS
from solvers.problem import Problem
from solvers.result import Check, Result
from solvers.slug.record.settled import Slug, settle

COOPER = "cooper_bredehoeft_papadopulos"
WHOLE_CURVE = (COOPER, "kgs")
LINES = ("hvorslev", "bouwer_rice")

SLOWEST_INERTIAL = 30.0  # s of time lag; to matter in a slower well, the column would be hundreds of metres
SURELY_INERTIAL = 4.0  # s; in a faster well, ten metres of water are enough
MOST_DAMPING = 2.5  # times critical; with more, inertia changes the time lag by under 5%
BETTER = 0.7  # a model fits better than another if it leaves under this share of its misfit
BENT = 1.08  # the least factor by which Hvorslev's line misses H0 on one of Cooper et al.'s curves
LINE_LIMIT = 2.5  # the factor by which a straight line may differ from a type curve on a sound test


def dispatch_slug(problem: Problem) -> tuple[Result, ...]:
    """A row for every slug method, with one selected if any could be fitted."""
    methods = {name: method for name, method in METHODS.items() if "slug" in method.kinds}
    with suppress(ArithmeticError, ValueError):  # each method then gives the reason in its own row
        problem = settle(problem)
    if not isinstance(problem, Slug):
        return tuple(method.apply(problem) for method in methods.values())
    slug = problem
    results = {
        name: method.unfitted(why) if (why := _ruled_out(slug, name)) else method.apply(slug)
        for name, method in methods.items()
    }
    rows = choose(
        results, _preferences(slug, results), lambda name: _passed_over(slug, results, name), slug.model
    )
    return tuple(_against_rivals(slug, row, results) if row.selected else row for row in rows)


def _ruled_out(slug: Slug, name: str) -> str | None:
    if name == slug.model:
        return None
    if slug.swing and name != "butler":
        return "the level swings past static, which only a model with inertia can follow"
    if name == "butler" and not slug.swing and slug.lag > SLOWEST_INERTIAL:
        return f"with a time lag of {slug.lag:,.0f} s, the water's inertia plays no part"
    return None


def _preferences(slug: Slug, results: Mapping[str, Result]) -> Iterator[tuple[str, str]]:
    """The methods that suit the test, best first, each with the sentence that would justify it."""
    screen = slug.screen
    if slug.swing:
        period = f"{2 * slug.swing.time:.2g} s"
        yield (
            "butler",
            f"The level swings about static every {period}: the water column's inertia governs it.",
        )
    elif _shows_inertia(results):
        yield "butler", "The level starts slowly and then falls fast: the well is near critical damping."
    if screen.crosses or _drains(results):
        yield (
            "bouwer_rice",
            "The water table is in the screen: the line is read after the gravel pack has drained.",
        )
    if screen.full and not screen.unconfined:
        yield (
            COOPER,
            "The screen spans the aquifer, so flow is radial, and the type curve allows for storage.",
        )
    where = "lies below the water table" if screen.unconfined else "spans only part of the aquifer"
    yield "kgs", f"The screen {where}: the KGS model allows for vertical flow and for storage."
    if screen.unconfined:
        yield (
            "bouwer_rice",
            "The aquifer is unconfined, and Bouwer and Rice's line needs least to be known of it.",
        )
    elif _shows_radial_flow(results):
        yield (
            COOPER,
            "The curve has the shape of radial flow with plausible storage, over the screened interval.",
        )
    yield (
        "hvorslev",
        "The aquifer's extent around the screen is not known, and Hvorslev's line does without it.",
    )


def _drains(results: Mapping[str, Result]) -> bool:
    return any(check.name == "effective_casing_radius" for check in results["bouwer_rice"].checks)


def _shows_inertia(results: Mapping[str, Result]) -> bool:
    butler = results["butler"]
    others = [rmse for name in WHOLE_CURVE if (rmse := results[name].rmse) is not None]
    if butler.rmse is None or (butler.value("damping_ratio") or 0) > MOST_DAMPING:
        return False
    return butler.rmse < BETTER * min(others, default=float("inf"))


def _shows_radial_flow(results: Mapping[str, Result]) -> bool:
    """Radial flow draws on storage, which bends the logarithm of the level away from a straight line."""
    failed = {check.name for check in results[COOPER].checks if not check.passed}
    straight = any(c.name == "straight" and (c.value or 1) < BENT for c in results["hvorslev"].checks)
    return not (straight or failed & {"storage", "misfit", "misfit_pattern"})


def _passed_over(slug: Slug, results: Mapping[str, Result], name: str) -> str:
    screen = slug.screen
    if name == "ferris_knowles":
        return "it uses only the last readings, where the level is within a hair of static"
    if name == "butler":
        return "the curve shows no sign of the water's inertia"
    if _shows_inertia(results):
        return "it leaves out the water's inertia, which shapes this curve"
    if name in WHOLE_CURVE and (screen.crosses or _drains(results)):
        return "it cannot follow a gravel pack that drains"
    if name == "bouwer_rice" and not screen.unconfined:
        return "it assumes a water table, which this aquifer is not known to have"
    if name == "hvorslev" and screen.unconfined:
        return "its shape factor takes no account of the water table"
    if name in LINES:
        return "it reads a short stretch of the curve and leaves out storage"
    if name == "kgs":
        return "for a screen that spans a confined aquifer it is the same as Cooper et al.'s solution"
    if screen.thickness is None and not screen.unconfined:
        return "radial flow with plausible storage does not give this curve"
    return "it leaves out the vertical flow to this screen"


def _against_rivals(slug: Slug, chosen: Result, results: Mapping[str, Result]) -> Result:
    """Hold the selected conductivity against a method that could equally be right, and against a line."""
    checks, parameters = list(chosen.checks), dict(chosen.parameters)
    line = results["bouwer_rice" if slug.screen.unconfined else "hvorslev"]
    if chosen.model in WHOLE_CURVE and line.verdict != "reject" and (ratio := _ratio(line, chosen)):
        checks.append(
            _agreement("line_agrees", line, ratio, LINE_LIMIT, "suspect a skin, or a wrong dimension")
        )
    if chosen.model == COOPER and slug.splash and slug.lag < SURELY_INERTIAL:
        meaning = "In so fast a well inertia matters, and splash hides the readings that would show it."
        checks.append(Check("inertia_excluded", slug.lag, SURELY_INERTIAL, False, meaning))
    rival = _rival(slug, chosen, results)
    if rival and rival[0].verdict != "reject" and (ratio := _ratio(rival[0], chosen)):
        checks.append(_agreement("rivals_agree", rival[0], ratio, INTERVAL_LIMIT, rival[1]))
        for name in {"transmissivity", "conductivity"} & parameters.keys():
            if (p := parameters[name]).low and p.high:
                other = p.value * ratio
                parameters[name] = replace(p, low=min(p.low, other), high=max(p.high, other))
    return replace(chosen, parameters=parameters, checks=tuple(checks))


def _rival(slug: Slug, chosen: Result, results: Mapping[str, Result]) -> tuple[Result, str] | None:
    """Another method that neither the data nor the site file rules out, and what would decide."""
    screen, butler = slug.screen, results["butler"]
    if slug.model:
        return None
    if chosen.model in WHOLE_CURVE and butler.rmse is not None and chosen.rmse is not None:
        inertial = (butler.value("damping_ratio") or 0) <= MOST_DAMPING and butler.rmse < chosen.rmse
        if inertial and screen.full and not screen.unconfined:
            return butler, "the water's inertia may matter; a faster logger would show it"
    if chosen.model == COOPER and screen.thickness is None and not screen.full:
        return results["hvorslev"], "add thickness and screen_top to settle whether flow is radial"
    return None


def _ratio(other: Result, chosen: Result) -> float | None:
    for name in ("conductivity", "transmissivity"):
        if (theirs := other.value(name)) and (ours := chosen.value(name)):
            return theirs / ours
    return None


def _agreement(name: str, other: Result, ratio: float, limit: float, advice: str) -> Check:
    factor = max(ratio, 1 / ratio)
    meaning = f"{METHODS[other.model].title} gives {ratio:.2f} times this conductivity"
    return Check(name, factor, limit, factor <= limit, meaning + ("." if factor <= limit else f": {advice}."))
