"""Drawdown around a pumped well, as plain functions on arrays, in SI units.

In a history of rates, 0 is recovery and a negative rate is injection. The pumped well's own drawdown, its
storage and its skin all need a `screen_radius`.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from solvers.engine import aquifers
from solvers.engine.aquifers import Kernel, Layout, Spot
from solvers.engine.boundaries import BOUNDARIES, bounded
from solvers.engine.kernels import interval_of
from solvers.engine.laplace import superpose, superposed_from
from solvers.engine.schedule import Schedule, schedule_of
from solvers.engine.water_table import unconfined
from solvers.engine.wells import step_responses
from solvers.fit.least_squares import Values
from solvers.problem import Floats
from solvers.pumping.dug_well import STEPS, kernel_responses

Rate = float | Sequence[tuple[float, float]]


def well_function(u: ArrayLike) -> Floats:
    """W(u), the exponential integral.

    Theis (1935), Transactions of the American Geophysical Union 16(2), 519-524.

    Parameters
    ----------
    u : r²S/4Tt [-]

    Examples
    --------
    >>> well_function([1e-4, 0.1]).round(3)
    array([8.633, 1.823])
    """
    return special.exp1(np.asarray(u, dtype=float))


def theis(
    time: ArrayLike, *, rate: Rate, distance: ArrayLike, transmissivity: float, storativity: float
) -> Floats:
    """Drawdown (m) around a line source in a confined aquifer: Q W(u) / 4πT, with u = r²S/4Tt.

    Theis (1935), Transactions of the American Geophysical Union 16(2), 519-524. `time` and `distance`
    broadcast, so this also gives drawdown against distance.

    Parameters
    ----------
    time : since pumping began [s]
    rate : one number, or (time, rate from then on) pairs [m³/s]
    distance : from the pumped well [m]
    transmissivity : T [m²/s]
    storativity : S [-]

    Examples
    --------
    >>> test = dict(rate=0.01, transmissivity=2e-3, storativity=2e-4)
    >>> theis([600, 86400], **test, distance=30).round(2)
    array([1.09, 3.05])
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
    """Drawdown (m) in or near a well that stores water and has a skin, in a confined aquifer.

    Papadopulos and Cooper (1967), Water Resources Research 3(1), 241-244.

    Parameters
    ----------
    time : since pumping began [s]
    rate : one number, or (time, rate from then on) pairs [m³/s]
    transmissivity : T [m²/s]
    storativity : S [-]
    screen_radius : r_w [m]
    casing_radius : r_c, where the level moves [m]
    distance : from the pumped well; 0 is that well itself [m]
    skin : adds Q·skin/2πT to the pumped well's drawdown [-]

    Examples
    --------
    >>> dug = dict(screen_radius=1.0, casing_radius=1.0)
    >>> test = dict(rate=0.01, transmissivity=2e-3, storativity=2e-4)
    >>> papadopulos_cooper([600, 86400], **test, **dug).round(2)
    array([1.45, 5.74])
    """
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
    """Drawdown (m) in or near a large-diameter well, by discrete kernels.

    Mishra and Chachadi (1985), Ground Water 23(5), 646-651. It holds for 4Tt/(S r_w²) > 120. The well's
    share of the water pumped is πr_c² × its drawdown.

    Parameters
    ----------
    time : since pumping began [s]
    rate : one number, or (time, rate from then on) pairs [m³/s]
    transmissivity : T [m²/s]
    storativity : S [-]
    screen_radius : r_w [m]
    casing_radius : r_c, where the level moves [m]
    distance : from the pumped well; 0 is that well itself [m]
    steps : in which each time is reached [-]

    Examples
    --------
    >>> dug = dict(screen_radius=1.0, casing_radius=1.0)
    >>> test = dict(rate=0.01, transmissivity=2e-3, storativity=2e-4)
    >>> mishra_chachadi([600, 86400], **test, **dug).round(2)
    array([1.44, 5.74])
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
    """Drawdown (m) in a pumped well that has a turbulent loss.

    Jacob (1947), Transactions of the American Society of Civil Engineers 112, 1047-1070.

    Parameters
    ----------
    time : since pumping began [s]
    rate : one number, or (time, rate from then on) pairs [m³/s]
    transmissivity : T [m²/s]
    storativity : S [-]
    screen_radius : r_w [m]
    well_loss : C, in a loss of C·Q² [s²/m⁵]
    casing_radius : r_c, where the level moves [m]
    skin : adds Q·skin/2πT to the pumped well's drawdown [-]

    Examples
    --------
    >>> test = dict(rate=[(0, 0.005), (3600, 0.01)], transmissivity=2e-3, storativity=2e-4)
    >>> step_drawdown([3000, 6600], **test, screen_radius=0.1, well_loss=5000).round(2)
    array([3.25, 6.91])
    """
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
    """Drawdown (m) in a leaky aquifer, under an aquitard that stores nothing.

    Hantush and Jacob (1955), Transactions of the American Geophysical Union 36(1), 95-100.

    Parameters
    ----------
    time : since pumping began [s]
    rate : one number, or (time, rate from then on) pairs [m³/s]
    distance : from the pumped well; 0 is that well itself [m]
    transmissivity : T [m²/s]
    storativity : S [-]
    leakage_factor : B = √(T b′/K′), for an aquitard of thickness b′ and conductivity K′ [m]
    screen_radius : r_w [m]
    casing_radius : r_c, where the level moves [m]
    skin : adds Q·skin/2πT to the pumped well's drawdown [-]

    Examples
    --------
    >>> test = dict(rate=0.01, transmissivity=2e-3, storativity=2e-4)
    >>> hantush_jacob([600, 86400], **test, distance=30, leakage_factor=300).round(2)
    array([1.07, 1.93])
    """
    v = _values(
        casing_radius,
        skin,
        transmissivity=transmissivity,
        storativity=storativity,
        leakage_factor=leakage_factor,
    )
    return _drawdown(aquifers.leaky, time, rate, v, Layout(screen_radius, (Spot(distance),)))


def hantush_storage(
    time: ArrayLike,
    *,
    rate: Rate,
    distance: float,
    transmissivity: float,
    storativity: float,
    leakage_factor: float,
    aquitard_storativity: float,
    screen_radius: float = 0.0,
    casing_radius: float = 0.0,
    skin: float = 0.0,
) -> Floats:
    """Drawdown (m) in a leaky aquifer, under an aquitard that stores water and has a fixed head beyond it.

    Hantush (1960), Journal of Geophysical Research 65(11), 3713-3725, case 1.

    Parameters
    ----------
    time : since pumping began [s]
    rate : one number, or (time, rate from then on) pairs [m³/s]
    distance : from the pumped well; 0 is that well itself [m]
    transmissivity : T [m²/s]
    storativity : S [-]
    leakage_factor : B = √(T b′/K′), for an aquitard of thickness b′ and conductivity K′ [m]
    aquitard_storativity : S′, its specific storage times its thickness [-]
    screen_radius : r_w [m]
    casing_radius : r_c, where the level moves [m]
    skin : adds Q·skin/2πT to the pumped well's drawdown [-]

    Examples
    --------
    >>> aquitard = dict(leakage_factor=300, aquitard_storativity=5e-3)
    >>> test = dict(rate=0.01, transmissivity=2e-3, storativity=2e-4)
    >>> hantush_storage([600, 86400], **test, distance=30, **aquitard).round(2)
    array([0.76, 1.83])
    """
    aquitard = {"leakage_factor": leakage_factor, "aquitard_storativity": aquitard_storativity}
    v = _values(casing_radius, skin, transmissivity=transmissivity, storativity=storativity, **aquitard)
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
    """Drawdown (m) in a confined aquifer that ends at a straight barrier, by an image well that pumps.

    Ferris, Knowles, Brown and Stallman (1962), USGS Water-Supply Paper 1536-E.

    Parameters
    ----------
    time : since pumping began [s]
    rate : one number, or (time, rate from then on) pairs [m³/s]
    distance : from the pumped well; 0 is that well itself [m]
    transmissivity : T [m²/s]
    storativity : S [-]
    boundary_distance : from the pumped well [m]
    angle : at the pumped well, from the way to the boundary to the observation point [rad]
    screen_radius : r_w [m]
    casing_radius : r_c, where the level moves [m]
    skin : adds Q·skin/2πT to the pumped well's drawdown [-]

    Examples
    --------
    >>> test = dict(rate=0.01, transmissivity=2e-3, storativity=2e-4)
    >>> no_flow_boundary([600, 86400], **test, distance=30, boundary_distance=200).round(2)
    array([1.09, 4.06])
    """
    v = _values(
        casing_radius,
        skin,
        transmissivity=transmissivity,
        storativity=storativity,
        boundary_distance=boundary_distance,
    )
    return _bounded("no_flow", angle, time, rate, v, Layout(screen_radius, (Spot(distance),)))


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
    """Drawdown (m) in a confined aquifer along a straight river, by an image well that injects.

    Ferris, Knowles, Brown and Stallman (1962), USGS Water-Supply Paper 1536-E.

    Parameters
    ----------
    time : since pumping began [s]
    rate : one number, or (time, rate from then on) pairs [m³/s]
    distance : from the pumped well; 0 is that well itself [m]
    transmissivity : T [m²/s]
    storativity : S [-]
    boundary_distance : from the pumped well [m]
    angle : at the pumped well, from the way to the boundary to the observation point [rad]
    screen_radius : r_w [m]
    casing_radius : r_c, where the level moves [m]
    skin : adds Q·skin/2πT to the pumped well's drawdown [-]

    Examples
    --------
    >>> test = dict(rate=0.01, transmissivity=2e-3, storativity=2e-4)
    >>> constant_head_boundary([600, 86400], **test, distance=30, boundary_distance=200).round(2)
    array([1.09, 2.05])
    """
    v = _values(
        casing_radius,
        skin,
        transmissivity=transmissivity,
        storativity=storativity,
        boundary_distance=boundary_distance,
    )
    return _bounded("constant_head", angle, time, rate, v, Layout(screen_radius, (Spot(distance),)))


def channel(
    time: ArrayLike,
    *,
    rate: Rate,
    distance: float,
    transmissivity: float,
    storativity: float,
    boundary_distance: float,
    second_boundary_distance: float,
    angle: float = np.pi / 2,
    screen_radius: float = 0.0,
    casing_radius: float = 0.0,
    skin: float = 0.0,
) -> Floats:
    """Drawdown (m) in a confined aquifer between two parallel barriers, by a row of image wells.

    Ferris, Knowles, Brown and Stallman (1962), USGS Water-Supply Paper 1536-E.

    Parameters
    ----------
    time : since pumping began [s]
    rate : one number, or (time, rate from then on) pairs [m³/s]
    distance : from the pumped well; 0 is that well itself [m]
    transmissivity : T [m²/s]
    storativity : S [-]
    boundary_distance : from the pumped well [m]
    second_boundary_distance : to the barrier on the other side [m]
    angle : at the pumped well, from the way to the boundary to the observation point [rad]
    screen_radius : r_w [m]
    casing_radius : r_c, where the level moves [m]
    skin : adds Q·skin/2πT to the pumped well's drawdown [-]

    Examples
    --------
    >>> sides = dict(boundary_distance=200, second_boundary_distance=300)
    >>> test = dict(rate=0.01, transmissivity=2e-3, storativity=2e-4)
    >>> channel([600, 86400], **test, distance=30, **sides).round(2)
    array([1.09, 6.06])
    """
    sides = {"boundary_distance": boundary_distance, "second_boundary_distance": second_boundary_distance}
    v = _values(casing_radius, skin, transmissivity=transmissivity, storativity=storativity, **sides)
    return _bounded("parallel_no_flow", angle, time, rate, v, Layout(screen_radius, (Spot(distance),)))


def general_radial_flow(
    time: ArrayLike,
    *,
    rate: Rate,
    distance: float,
    transmissivity: float,
    storativity: float,
    flow_dimension: float,
    reference_distance: float = 1.0,
    screen_radius: float = 0.0,
    casing_radius: float = 0.0,
    skin: float = 0.0,
) -> Floats:
    """Drawdown (m) where flow converges through an area that grows as r^(n − 1), as in fractured rock.

    Barker (1988), Water Resources Research 24(10), 1796-1804. With a `reference_distance` r₀, his K b^(3 −
    n) α_n is 2πT r₀^(2 − n).

    Parameters
    ----------
    time : since pumping began [s]
    rate : one number, or (time, rate from then on) pairs [m³/s]
    distance : from the pumped well; 0 is that well itself [m]
    transmissivity : T [m²/s]
    storativity : S [-]
    flow_dimension : n: 1 is linear flow, 2 radial and 3 spherical [-]
    reference_distance : where the ground has the area, and so the T and S, of a layer [m]
    screen_radius : r_w [m]
    casing_radius : r_c, where the level moves [m]
    skin : adds Q·skin/2πT to the pumped well's drawdown [-]

    Examples
    --------
    >>> shape = dict(flow_dimension=1.5, reference_distance=30)
    >>> test = dict(rate=0.01, transmissivity=2e-3, storativity=2e-4)
    >>> general_radial_flow([600, 86400], **test, distance=30, **shape).round(2)
    array([1.4 , 8.63])
    """
    shape = {"flow_dimension": flow_dimension, "reference_distance": reference_distance}
    v = _values(casing_radius, skin, transmissivity=transmissivity, storativity=storativity, **shape)
    return _drawdown(aquifers.general_radial, time, rate, v, Layout(screen_radius, (Spot(distance),)))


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
    """Drawdown (m) in fractures that are fed by slabs of matrix.

    Moench (1984), Water Resources Research 20(7), 831-846.

    Parameters
    ----------
    time : since pumping began [s]
    rate : one number, or (time, rate from then on) pairs [m³/s]
    distance : from the pumped well; 0 is that well itself [m]
    transmissivity : T [m²/s]
    storativity : S, the fractures' own [-]
    matrix_storativity : [-]
    matrix_time : the mean delay with which the matrix gives up its water [s]
    fracture_skin : a large one gives Warren and Root's pseudo-steady exchange [-]
    screen_radius : r_w [m]
    casing_radius : r_c, where the level moves [m]
    skin : adds Q·skin/2πT to the pumped well's drawdown [-]

    Examples
    --------
    >>> matrix = dict(matrix_storativity=5e-3, matrix_time=1e4)
    >>> test = dict(rate=0.01, transmissivity=2e-3, storativity=2e-4)
    >>> double_porosity([600, 86400], **test, distance=30, **matrix).round(2)
    array([0.52, 1.76])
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
    """Drawdown (m) in an unconfined aquifer, with delayed yield and partial penetration.

    Neuman (1974), Water Resources Research 10(2), 303-312, in the Laplace form of Moench (1997), Water
    Resources Research 33(6), 1397-1407.

    Parameters
    ----------
    time : since pumping began [s]
    rate : one number, or (time, rate from then on) pairs [m³/s]
    distance : from the pumped well; 0 is that well itself [m]
    transmissivity : T [m²/s]
    storativity : S [-]
    specific_yield : [-]
    thickness : saturated [m]
    anisotropy : vertical over horizontal conductivity [-]
    screen_top : below the water table [m]
    screen_length : None is the whole thickness [m]
    piezometer_top : below the water table [m]
    piezometer_length : None is the whole thickness, and 0 a point [m]
    drainage_time : over which the water table gives up its water; 0 is at once [s]
    screen_radius : r_w [m]
    casing_radius : r_c, where the level moves [m]
    skin : adds Q·skin/2πT to the pumped well's drawdown [-]

    Examples
    --------
    >>> ground = dict(specific_yield=0.15, thickness=20, anisotropy=0.1)
    >>> test = dict(rate=0.01, transmissivity=2e-3, storativity=2e-4)
    >>> neuman([600, 86400], **test, distance=30, **ground).round(2)
    array([0.4 , 0.62])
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


def _bounded(name: str, angle: float, time: ArrayLike, rate: Rate, v: Values, layout: Layout) -> Floats:
    kernel = bounded(aquifers.confined, BOUNDARIES[name])
    return _drawdown(kernel, time, rate, {**v, "toward_x": np.cos(angle)}, layout)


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
