"""McElwee and Zenner (1998): Butler's well with inertia, and a loss as the square of the water's speed.

The loss damps the first, fast swings most. A linear model takes it for a less permeable aquifer.
"""

from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from solvers.method import Method
from solvers.problem import Floats
from solvers.slug.butler import METHOD as BUTLER
from solvers.slug.butler import butler, fit_with_inertia
from solvers.slug.curves.turbulence import held_back, time_steps

MOST_STEPS = 20_000  # five hundred periods of the swing


def mcelwee_zenner(
    time: ArrayLike,
    *,
    conductivity: float,
    effective_length: float,
    turbulent_loss: float,
    casing_radius: float,
    screen_radius: float,
    screen_length: float,
    specific_storage: float | None = None,
    anisotropy: float = 1.0,
    displacement: float = 1.0,
) -> Floats:
    """The distance from static (m) after a slug in very permeable ground, with turbulence in the well.

    L_e H″ + A H′|H′| + (g π r_c² / F K) H′ + g H = 0, after McElwee and Zenner (1998), Water Resources
    Research 34(1), 55-66. The column keeps its length, as it nearly does when the slug is small against it.

    Parameters
    ----------
    time : since the slug [s]
    conductivity : K, horizontal [m/s]
    effective_length : L_e, of the water column [m]
    turbulent_loss : A; the head lost at a speed v is A v²/g. With 0 this is `butler` [-]
    casing_radius : r_c, where the level moves [m]
    screen_radius : r_w, of the screen or of its gravel pack [m]
    screen_length : [m]
    specific_storage : if given, the screen spans a confined aquifer; if not, F is Hvorslev's [1/m]
    anisotropy : vertical over horizontal conductivity [-]
    displacement : H0, which changes the curve's shape as well as its size [m]

    Examples
    --------
    >>> well = dict(effective_length=10, casing_radius=0.025, screen_radius=0.05, screen_length=2)
    >>> mcelwee_zenner([3.5], conductivity=2e-3, turbulent_loss=0, displacement=0.5, **well).round(2)
    array([-0.3])
    >>> mcelwee_zenner([3.5], conductivity=2e-3, turbulent_loss=40, displacement=0.5, **well).round(2)
    array([-0.07])
    """
    linear = partial(
        butler,
        conductivity=conductivity,
        effective_length=effective_length,
        casing_radius=casing_radius,
        screen_radius=screen_radius,
        screen_length=screen_length,
        specific_storage=specific_storage,
        anisotropy=anisotropy,
    )
    times = np.asarray(time, dtype=float)
    steps = time_steps(effective_length, float(np.nan_to_num(times).max(initial=0)), MOST_STEPS)
    unit = linear(steps)
    return displacement * linear(times) + held_back(steps, unit, displacement * unit, turbulent_loss, times)


METHOD = Method(
    name="mcelwee_zenner",
    title="McElwee-Zenner",
    kinds=("slug",),
    regime="confined",
    parameters=(*BUTLER.parameters, "turbulent_loss"),
    needs=BUTLER.needs,
    citation="McElwee and Zenner (1998), A nonlinear model for analysis of slug-test data, "
    "Water Resources Research 34(1), 55-66",
    fit=partial(fit_with_inertia, name="mcelwee_zenner", turbulent=True),
)
