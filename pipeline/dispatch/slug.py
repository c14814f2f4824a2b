"""Which method speaks for a slug test, after Butler (1998): by the curve's shape, then by the well's."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from math import inf

from pipeline.dispatch.slug_choice import choose
from pipeline.dispatch.slug_trials import ALIKE, COOPER, MOST_DAMPING, WHOLE_CURVE, slug_trials, tried
from solvers.problem import Problem
from solvers.result import Result
from solvers.slug.methods import SLUG_METHODS
from solvers.slug.record.settled import Slug, settle

INERTIAL = ("butler", "mcelwee_zenner")
LINES = ("hvorslev", "bouwer_rice")

SLOWEST_INERTIAL = 30.0  # s of time lag; to matter in a slower well, the column would be hundreds of metres
BETTER = 0.7  # a model fits better than another if it leaves under this share of its misfit
BENT = 1.08  # the least factor by which Hvorslev's line misses H0 on one of Cooper et al.'s curves


def dispatch_slug(problem: Problem) -> tuple[Result, ...]:
    """A row for every slug method, with one selected if any could be fitted."""
    with suppress(ArithmeticError, ValueError):  # each method then gives the reason in its own row
        problem = settle(problem)
    if not isinstance(problem, Slug):
        return tuple(method.apply(problem) for method in SLUG_METHODS)
    slug = problem
    results: dict[str, Result] = {}
    for method in SLUG_METHODS:
        why = None if method.name == slug.model else _ruled_out(slug, method.name, results)
        results[method.name] = method.unfitted(why) if why else method.apply(slug)
    rows = choose(
        results, _preferences(slug, results), lambda name: _passed_over(slug, results, name), slug.model
    )
    return tuple(tried(row, slug_trials(slug, row, results)) if row.selected else row for row in rows)


def _ruled_out(slug: Slug, name: str, simpler: Mapping[str, Result]) -> str | None:
    """Why a method is not worth fitting, given the curve and the `simpler` methods' results."""
    if slug.swing:
        return None if name in INERTIAL else "the level swings past static, which takes a model with inertia"
    if name in INERTIAL and slug.lag > SLOWEST_INERTIAL:
        return f"with a time lag of {slug.lag:,.0f} s, the water's inertia plays no part"
    if name in INERTIAL and slug.screen.crosses:
        return "the level moves within the screen, so no column of water stands above it"
    if name == "mcelwee_zenner" and not _starts_slowly(slug, simpler):
        return "the simpler models leave no sign of inertia or turbulence"
    return None


def _starts_slowly(slug: Slug, results: Mapping[str, Result]) -> bool:
    """Turbulence holds back the first of a recovery, as inertia does, so Butler's model shows either."""
    if not results["butler"].parameters:
        return False
    without = min(slug.deviance(results[name]) for name in WHOLE_CURVE)
    return _shows_inertia(results) or slug.deviance(results["butler"]) + ALIKE < without


def _preferences(slug: Slug, results: Mapping[str, Result]) -> Iterator[tuple[str, str]]:
    """The methods that suit the test, best first, each with the sentence that would justify it."""
    screen = slug.screen
    if "skin" in slug.fixed:
        yield "kgs", "The site file gives a skin, which the KGS model allows for."
    if _shows_turbulence(slug, results):
        yield (
            "mcelwee_zenner",
            "The water is held back more while it moves fast than later: turbulence adds to its inertia.",
        )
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
    if screen.radial:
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
    if butler.rmse is None or (butler.value("damping_ratio") or 0) > MOST_DAMPING:
        return False
    others = [rmse for name in WHOLE_CURVE if (rmse := results[name].rmse) is not None]
    return butler.rmse < BETTER * min(others, default=inf)


def _shows_turbulence(slug: Slug, results: Mapping[str, Result]) -> bool:
    """The loss must be clear of 0, and must rule out every linear model."""
    nonlinear = results["mcelwee_zenner"]
    if not (nonlinear.parameters and nonlinear.parameters["turbulent_loss"].low != 0):
        return False
    linear = min(slug.deviance(results[name]) for name in (*WHOLE_CURVE, "butler"))
    return slug.deviance(nonlinear) + ALIKE < linear


def _shows_radial_flow(results: Mapping[str, Result]) -> bool:
    """Radial flow draws on storage, which bends the logarithm of the level away from a straight line."""
    failed = {check.name for check in results[COOPER].checks if not check.passed}
    straight = any(c.name == "straight" and (c.value or 1) < BENT for c in results["hvorslev"].checks)
    return not (straight or failed & {"storage", "misfit", "misfit_pattern"})


def _passed_over(slug: Slug, results: Mapping[str, Result], name: str) -> str:
    screen = slug.screen
    if name == "ferris_knowles":
        return "it uses only the last readings, where the level is within a hair of static"
    if _shows_turbulence(slug, results):
        return "it leaves out the turbulence that shapes this curve"
    if name == "mcelwee_zenner":
        return "the curve shows no clear sign of turbulence"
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
