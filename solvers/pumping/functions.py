"""Drawdown around a pumped well, as plain functions on arrays.

Everything is SI. `time` counts from the start of pumping. `rate` is one rate from time 0, or a history of
(time, rate from then on) pairs, in which a rate of 0 is recovery and a negative one injection. `distance` is
from the pumped well; 0 is that well itself, which needs a `screen_radius`. Each function gives metres of
drawdown, in the shape of `time`.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from solvers.engine import aquifers
from solvers.engine.aquifers import Kernel, Layout, Spot
from solvers.engine.wells import step_responses
from solvers.engine.kernels import interval_of
from solvers.engine.laplace import superpose, superposed_from
from solvers.engine.water_table import unconfined
from solvers.fit.least_squares import Values
from solvers.problem import Floats
from solvers.pumping.dug_well import STEPS, kernel_responses
from solvers.engine.schedule import Schedule, schedule_of

Rate = float | Sequence[tuple[float, float]]


def well_function(u: ArrayLike) -> Floats:
    """Theis's W(u), the exponential integral."""
    return special.exp1(np.asarray(u, dtype=float))


def theis(
    time: ArrayLike, *, rate: Rate, distance: ArrayLike, transmissivity: float, storativity: float
) -> Floats:
    """A line source in a confined aquifer: Q W(u) / 4πT, with u = r²S/4Tt (Theis 1935).

    `time` and `distance` broadcast, so this also gives drawdown against distance.
    """
    _positive(distance=distance, transmissivity=transmissivity, storativity=storativity)
    times, distances = np.broadcast_arrays(np.asarray(time, dtype=float), np.asarray(distance, dtype=float))
    schedule, total = history(rate), np.zeros(times.shape)
    for start, step in zip(schedule.time, schedule.steps, strict=True):
        with np.errstate(divide="ignore"):
            u = distances**2 * storativity / (4 * transmissivity * np.maximum(times - start, 0))
        total += step * well_function(u)
    return total / (4 * np.pi * transmissivity)


def papadopulos_cooper(
    time: ArrayLike,
    *,
    rate: Rate,
    transmissivity: float,
    storativity: float,
    screen_radius: float,
    casing_radius: float,
    distance: float = 0.0,
    skin: float = 0.0,
) -> Floats:
    """A well that stores water, in a confined aquifer (Papadopulos and Cooper 1967), with a skin."""
    v = _values(casing_radius, skin, transmissivity=transmissivity, storativity=storativity)
    return _drawdown(aquifers.confined, time, rate, v, Layout(screen_radius, (Spot(distance),)))


def mishra_chachadi(
    time: ArrayLike,
    *,
    rate: Rate,
    transmissivity: float,
    storativity: float,
    screen_radius: float,
    casing_radius: float,
    distance: float = 0.0,
    steps: int = STEPS,
) -> Floats:
    """A large-diameter well by discrete kernels, with `steps` steps to each time (Mishra and Chachadi 1985).

    It holds for 4Tt/(S r_w²) > 120. The well's share of the water pumped is πr_c² × its drawdown.
    """
    sizes = {"screen_radius": screen_radius, "casing_radius": casing_radius}
    _positive(transmissivity=transmissivity, storativity=storativity, steps=steps, **sizes)
    schedule = history(rate)
    return superposed_from(
        lambda grid: kernel_responses(
            grid.time, [distance], transmissivity, storativity, **sizes, steps=steps
        )[0],
        time,
        schedule.time,
        schedule.steps,
    )


def step_drawdown(
    time: ArrayLike,
    *,
    rate: Rate,
    transmissivity: float,
    storativity: float,
    screen_radius: float,
    well_loss: float,
    casing_radius: float = 0.0,
    skin: float = 0.0,
) -> Floats:
    """The pumped well's drawdown with a turbulent loss of `well_loss` × Q², in s²/m⁵ (Jacob 1947)."""
    v = _values(casing_radius, skin, transmissivity=transmissivity, storativity=storativity)
    laminar = _drawdown(aquifers.confined, time, rate, v, Layout(screen_radius, (Spot(0.0),)))
    now = history(rate).rate_at(np.asarray(time, dtype=float))
    return laminar + well_loss * now * np.abs(now)


def hantush_jacob(
    time: ArrayLike,
    *,
    rate: Rate,
    distance: float,
    transmissivity: float,
    storativity: float,
    leakage_factor: float,
    screen_radius: float = 0.0,
    casing_radius: float = 0.0,
    skin: float = 0.0,
) -> Floats:
    """A leaky aquifer under an aquitard that stores nothing (Hantush and Jacob 1955).

    `leakage_factor` is B = √(T × the aquitard's thickness over its vertical conductivity).
    """
    v = _values(
        casing_radius,
        skin,
        transmissivity=transmissivity,
        storativity=storativity,
        leakage_factor=leakage_factor,
    )
    return _drawdown(aquifers.leaky, time, rate, v, Layout(screen_radius, (Spot(distance),)))


def no_flow_boundary(
    time: ArrayLike,
    *,
    rate: Rate,
    distance: float,
    transmissivity: float,
    storativity: float,
    boundary_distance: float,
    angle: float = np.pi / 2,
    screen_radius: float = 0.0,
    casing_radius: float = 0.0,
    skin: float = 0.0,
) -> Floats:
    """A confined aquifer that ends at a straight barrier, by an image well that pumps.

    `angle`, in radians at the pumped well, lies between the observation point and the way to the boundary.
    """
    v = _values(
        casing_radius,
        skin,
        transmissivity=transmissivity,
        storativity=storativity,
        boundary_distance=boundary_distance,
    )
    layout = Layout(screen_radius, (Spot(distance),))
    return _drawdown(aquifers.no_flow_boundary, time, rate, {**v, "toward_x": np.cos(angle)}, layout)


def constant_head_boundary(
    time: ArrayLike,
    *,
    rate: Rate,
    distance: float,
    transmissivity: float,
    storativity: float,
    boundary_distance: float,
    angle: float = np.pi / 2,
    screen_radius: float = 0.0,
    casing_radius: float = 0.0,
    skin: float = 0.0,
) -> Floats:
    """A confined aquifer along a straight river, by an image well that injects. See `no_flow_boundary`."""
    v = _values(
        casing_radius,
        skin,
        transmissivity=transmissivity,
        storativity=storativity,
        boundary_distance=boundary_distance,
    )
    layout = Layout(screen_radius, (Spot(distance),))
    return _drawdown(aquifers.constant_head_boundary, time, rate, {**v, "toward_x": np.cos(angle)}, layout)


def double_porosity(
    time: ArrayLike,
    *,
    rate: Rate,
    distance: float,
    transmissivity: float,
    storativity: float,
    matrix_storativity: float,
    matrix_time: float,
    fracture_skin: float = 0.0,
    screen_radius: float = 0.0,
    casing_radius: float = 0.0,
    skin: float = 0.0,
) -> Floats:
    """Fractures fed by slabs of matrix (Moench 1984). `storativity` is the fractures' own.

    `matrix_time` is the mean delay with which the matrix gives up its water. A large `fracture_skin` gives
    Warren and Root's pseudo-steady exchange.
    """
    matrix = {"matrix_storativity": matrix_storativity, "matrix_time": matrix_time}
    v = _values(casing_radius, skin, transmissivity=transmissivity, storativity=storativity, **matrix)
    layout = Layout(screen_radius, (Spot(distance),))
    return _drawdown(aquifers.double_porosity, time, rate, {**v, "fracture_skin": fracture_skin}, layout)


def neuman(
    time: ArrayLike,
    *,
    rate: Rate,
    distance: float,
    transmissivity: float,
    storativity: float,
    specific_yield: float,
    thickness: float,
    anisotropy: float = 1.0,
    screen_top: float = 0.0,
    screen_length: float | None = None,
    piezometer_top: float = 0.0,
    piezometer_length: float | None = None,
    drainage_time: float = 0.0,
    screen_radius: float = 0.0,
    casing_radius: float = 0.0,
    skin: float = 0.0,
) -> Floats:
    """An unconfined aquifer with delayed yield (Neuman 1974, in Moench's Laplace form).

    Depths are below the water table. A length of None is the whole thickness, and 0 a point. `anisotropy` is
    vertical over horizontal conductivity. With a `drainage_time` the water table drains gradually.
    """
    ground = {"specific_yield": specific_yield, "thickness": thickness, "anisotropy": anisotropy}
    v = _values(casing_radius, skin, transmissivity=transmissivity, storativity=storativity, **ground)
    spot = Spot(distance, interval_of(piezometer_top, piezometer_length, thickness))
    layout = Layout(screen_radius, (spot,), interval_of(screen_top, screen_length, thickness), thickness)
    return _drawdown(unconfined, time, rate, {**v, "drainage_time": drainage_time}, layout, real=True)


def pairs(rate: Rate) -> tuple[tuple[float, float], ...]:
    values = np.asarray(rate, dtype=float)
    if not np.isfinite(values).all() or (values.ndim and values.shape[1:] != (2,)):
        raise ValueError("rate must be a number in m³/s, or a list of (time, rate) pairs")
    return tuple((time, q) for time, q in values.tolist()) if values.ndim else ((0.0, float(values)),)


def history(rate: Rate) -> Schedule:
    return schedule_of(pairs(rate))


def _positive(**values: ArrayLike) -> None:
    for name, value in values.items():
        if not np.all(np.asarray(value, dtype=float) > 0):
            raise ValueError(f"{name} must be positive, in SI units")


def _values(casing_radius: float, skin: float, **positive: float) -> Values:
    _positive(**positive)
    return {"storage_radius": casing_radius, "skin": skin, **positive}


def _drawdown(
    kernel: Kernel, time: ArrayLike, rate: Rate, v: Values, layout: Layout, *, real: bool = False
) -> Floats:
    distance = layout.spots[0].distance
    if distance < 0 or layout.radius < 0:
        raise ValueError("distance and screen_radius cannot be negative")
    if not layout.radius and (not distance or v["storage_radius"] or v["skin"]):
        raise ValueError("drawdown in the pumped well, its storage and its skin all need a screen_radius")
    schedule = history(rate)
    return superpose(
        lambda p: step_responses(kernel, p, v, layout)[0], time, schedule.time, schedule.steps, real=real
    )
