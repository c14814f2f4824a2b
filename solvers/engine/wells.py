"""The wells themselves, in Laplace space: the water that they store, and the skin around them."""

import numpy as np

from solvers.engine.aquifers import Kernel, Layout, Spot, Values, confined
from solvers.engine.laplace import Nodes
from solvers.problem import Floats


def step_responses(
    kernel: Kernel,
    p: Nodes,
    v: Values,
    layout: Layout,
    resistance: float | Floats = 0.0,
    around_observers: Kernel = confined,
) -> Nodes:
    """Drawdown for a unit rate from time 0, a row a spot.

    The well stores water in a casing of `storage_radius`, and has a `skin`; both are 0 unless given.
    `resistance` is a further loss per unit of inflow. A column of them gives each spot a row for each.
    """
    skin = v.get("skin", 0.0)
    storage = np.pi * v.get("storage_radius", 0.0) ** 2
    if skin < 0:  # a negative resistance is unstable, so this is a wider well
        layout, skin = layout._replace(radius=layout.radius * float(np.exp(-skin))), 0.0
    spots = layout.spots
    if storage and spots[0].distance:
        layout = layout._replace(spots=(Spot(0.0), *spots))
    kernels = kernel(p, v, layout)
    face = kernels[0] + (skin / (2 * np.pi * v["transmissivity"]) + resistance)
    inflow = 1 / (p * (1 + p * storage * face))
    return np.array(
        [
            inflow * (response / (1 + _lag(around_observers, p, v, spot)) if spot.distance else face)
            for spot, response in zip(spots, kernels[-len(spots) :], strict=True)
        ]
    )


def _lag(kernel: Kernel, p: Nodes, v: Values, spot: Spot) -> Nodes | float:
    """An observation well must drain through its own screen before it shows a change (Barker 1984)."""
    if not spot.casing_radius:
        return 0.0
    ground = {name: v[name] for name in ("transmissivity", "storativity")}
    (face,) = kernel(p, ground, Layout(spot.screen_radius or spot.casing_radius, (Spot(0.0),)))
    return v.get("observer_storage", 1.0) * np.pi * spot.casing_radius**2 * p * face
