"""A slug's parameters from arrays of readings, for use without the pipeline."""

from collections.abc import Mapping
from dataclasses import replace

from numpy.typing import ArrayLike

from solvers.arrays import method_named, responses_of
from solvers.fit.least_squares import CannotFit
from solvers.problem import Aquifer, Direction, Impulse, Problem, Well
from solvers.result import Result
from solvers.slug.methods import SLUG_METHODS


def fit_slug(
    model: str,
    time: ArrayLike,
    change: ArrayLike,
    *,
    well: Well,
    aquifer: Aquifer = Aquifer(),  # noqa: B008 (frozen)
    distance: ArrayLike = 0.0,
    displacement: float | None = None,
    volume: float | None = None,
    direction: Direction = "rise",
    window: tuple[float, float] | None = None,
    fixed: Mapping[str, float] | None = None,
) -> Result:
    """Fit one slug method. Raises ValueError, with the reason, if it cannot.

    The interval and the checks are this method's own. A run also tries the answer against other methods.

    Parameters
    ----------
    model : a slug method's name in `METHODS`
    time : since the slug [s]
    change : the distance from static, positive the way that the slug moved the water; NaN is left out [m]
    well, aquifer : their dimensions; every method but `ferris_knowles` needs `casing_radius` [m]
    distance : 0 for the slugged well; give one for each reading to fit several wells at once [m]
    displacement : H0, if it was measured [m]
    volume : of the slug, if it is known [m³]
    direction : "rise" for a slug in, "fall" for a slug out
    window : the first and last time to fit [s]
    fixed : parameters to hold, by name, in SI units

    Examples
    --------
    The test at Dawsonville, from table 3 of Cooper, Bredehoeft and Papadopulos (1967):

    >>> from solvers import Well
    >>> time = [0, 6, 12, 18, 24, 30, 36, 42, 48, 54, 60]
    >>> change = [0.56, 0.392, 0.308, 0.252, 0.205, 0.168, 0.14, 0.112, 0.093, 0.082, 0.071]
    >>> well = Well(casing_radius=0.076, screen_radius=0.076)
    >>> result = fit_slug("cooper_bredehoeft_papadopulos", time, change, well=well, volume=0.01016)
    >>> round(result.value("transmissivity"), 5)
    0.00048
    """
    method = method_named(model, SLUG_METHODS, fixed or ())
    problem = Problem(
        "slug",
        direction,
        well,
        aquifer,
        responses_of(well, time, change, distance),
        impulses=(Impulse(0.0, volume=volume),),
        displacement=displacement,
        window=window,
        fixed=dict(fixed or {}),
    )
    result = method.apply(problem)
    if not result.parameters:
        raise CannotFit(result.reason, result.needs)
    return replace(result, problem=problem)
