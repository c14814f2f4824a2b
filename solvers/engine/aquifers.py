"""The aquifers that a pumped well can stand in, and the well itself, in Laplace space."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from solvers.engine.kernels import WHOLE, Interval, partial_penetration, radial
from solvers.engine.laplace import Nodes
from solvers.fit.least_squares import Values
from solvers.problem import Floats


@dataclass(frozen=True)
class Spot:
    """Where drawdown is read."""

    distance: float  # 0 in the pumped well
    interval: Interval = WHOLE
    bearing: tuple[float, float] = (1.0, 0.0)  # unit vector from the pumped well
    casing_radius: float = 0.0  # of an observation well, whose own storage delays it
    screen_radius: float = 0.0


@dataclass(frozen=True)
class Layout:
    """The pumped well and the places where it is observed."""

    radius: float  # of the screen; 0 is a line
    spots: tuple[Spot, ...]
    screen: Interval = WHOLE
    thickness: float = 1.0

    @property
    def partial(self) -> bool:
        return self.screen != WHOLE and any(
            spot.interval != WHOLE or not spot.distance for spot in self.spots
        )


# Drawdown per unit of flow out of the aquifer, one array a spot.
Kernel = Callable[[Nodes, Values, Layout], list[Nodes]]
# All that any kernel reads from its values.
AQUIFER_VALUES = (
    *("transmissivity", "storativity", "anisotropy", "leakage_factor", "specific_yield", "drainage_time"),
    *("boundary_distance", "toward_x", "toward_y", "matrix_storativity", "matrix_time", "fracture_skin"),
)


def confined(p: Nodes, v: Values, layout: Layout) -> list[Nodes]:
    return layer(p * v["storativity"] / v["transmissivity"], v, layout)


def leaky(p: Nodes, v: Values, layout: Layout) -> list[Nodes]:
    return layer(p * v["storativity"] / v["transmissivity"] + v["leakage_factor"] ** -2, v, layout)


def double_porosity(p: Nodes, v: Values, layout: Layout) -> list[Nodes]:
    """Slabs of matrix behind a fracture skin (Moench 1984). A large skin gives Warren and Root's model."""
    skin = v["fracture_skin"]
    depth = np.sqrt(p * v["matrix_time"] / (skin + 1 / 3))
    drained = 1 / (depth / np.tanh(depth) + skin * depth**2)
    return layer(p * (v["storativity"] + v["matrix_storativity"] * drained) / v["transmissivity"], v, layout)


def no_flow_boundary(p: Nodes, v: Values, layout: Layout) -> list[Nodes]:
    return _with_image(p, v, layout, +1)


def constant_head_boundary(p: Nodes, v: Values, layout: Layout) -> list[Nodes]:
    return _with_image(p, v, layout, -1)


def layer(q2: Nodes, v: Values, layout: Layout) -> list[Nodes]:
    """A layer closed above and below, with any of the storage terms in q²."""
    transmissivity, radius = v["transmissivity"], layout.radius
    return [
        partial_penetration(
            q2,
            transmissivity,
            layout.thickness,
            v.get("anisotropy", 1.0),
            radius,
            max(spot.distance, radius),
            layout.screen,
            spot.interval if spot.distance else layout.screen,
        )
        for spot in layout.spots
    ]


def image_distance(v: Values, spot: Spot) -> float:
    """From a spot to the image well. `toward_x` and `toward_y` point from the pumped well to the boundary."""
    cosine = v.get("toward_x", 0.0) * spot.bearing[0] + v.get("toward_y", 0.0) * spot.bearing[1]
    reach, r = v["boundary_distance"], spot.distance
    return float(np.sqrt(r**2 + 4 * reach * max(reach - r * min(max(cosine, -1), 1), 0)))


def _with_image(p: Nodes, v: Values, layout: Layout, sign: int) -> list[Nodes]:
    q = np.sqrt(p * v["storativity"] / v["transmissivity"])
    return [
        real
        + sign * radial(q, v["transmissivity"], layout.radius, max(image_distance(v, spot), layout.radius))
        for real, spot in zip(confined(p, v, layout), layout.spots, strict=True)
    ]


def step_responses(
    kernel: Kernel, p: Nodes, v: Values, layout: Layout, resistance: float | Floats = 0.0
) -> Nodes:
    """Drawdown for a unit rate from time 0, a row a spot.

    The well stores water in a casing of `storage_radius`, and has a `skin`; both are 0 unless given.
    `resistance` is a further loss per unit of inflow. A column of them gives each spot a row for each.
    """
    skin = v.get("skin", 0.0)
    storage = np.pi * v.get("storage_radius", 0.0) ** 2
    if skin < 0:  # a negative resistance is unstable, so this is a wider well
        layout, skin = replace(layout, radius=layout.radius * float(np.exp(-skin))), 0.0
    spots = layout.spots
    if storage and spots[0].distance:
        layout = replace(layout, spots=(Spot(0.0), *spots))
    kernels = kernel(p, v, layout)
    face = kernels[0] + (skin / (2 * np.pi * v["transmissivity"]) + resistance)
    inflow = 1 / (p * (1 + p * storage * face))
    return np.array(
        [
            inflow * (response / (1 + _own_storage(p, v, spot)) if spot.distance else face)
            for spot, response in zip(spots, kernels[-len(spots) :], strict=True)
        ]
    )


def _own_storage(p: Nodes, v: Values, spot: Spot) -> Nodes | float:
    """An observation well must drain through its own screen before it shows a change (Barker 1984)."""
    if not spot.casing_radius:
        return 0.0
    transmissivity, radius = v["transmissivity"], spot.screen_radius or spot.casing_radius
    face = radial(np.sqrt(p * v["storativity"] / transmissivity), transmissivity, radius, radius)
    return v.get("observer_storage", 1.0) * p * np.pi * spot.casing_radius**2 * face
