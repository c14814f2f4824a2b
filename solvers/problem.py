"""A test as the methods see it: a well, an aquifer, a stress and the responses. All SI."""

from dataclasses import dataclass, field
from typing import Literal

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Kind = Literal["slug", "bailer", "pumping"]
Direction = Literal["rise", "fall"]  # the water's first move
AquiferType = Literal["confined", "leaky", "unconfined", "fractured", "unknown"]


@dataclass(frozen=True)
class Aquifer:
    type: AquiferType = "unknown"
    thickness: float | None = None  # saturated
    anisotropy: float | None = None  # vertical over horizontal conductivity


@dataclass(frozen=True)
class Well:
    """A well's dimensions, named as in the site file. With no radii it is a line."""

    name: str = "well"
    casing_radius: float | None = None
    screen_radius: float | None = None
    screen_top: float | None = None  # below the aquifer's top, or the water table; negative above it
    screen_length: float | None = None  # 0 is a point piezometer, None is fully penetrating
    water_column: float | None = None  # from the top of the screen up to the static level
    gravel_pack_porosity: float | None = None
    x: float | None = None
    y: float | None = None


@dataclass(frozen=True)
class Response:
    """What one well saw, cleaned of flagged readings and of the background.

    `change` is the distance from static, positive the way the test first moved the water: drawdown for
    pumping and bailing, displacement for a slug. A slug's splash is still in it.
    """

    well: Well
    distance: float  # from the stressed well; 0 in that well itself
    time: Floats  # since the test's start, rising, never negative
    change: Floats
    noise: float = 0.0  # standard deviation of one reading; 0 if unknown
    static_doubt: float = 0.0  # standard deviation of the static level; 0 if the record gives drawdown
    trend_doubt: float = 0.0  # standard deviation of the background trend that may remain, m/s
    wander: float = 0.0  # standard deviation of the slow background (weather, tides) that remains


@dataclass(frozen=True)
class Impulse:
    """A slug or a bailer cycle. Sizes are positive the way the test first moved the water."""

    time: float
    displacement: float | None = None  # the step that the logger saw
    volume: float | None = None  # from the site file


@dataclass(frozen=True)
class Problem:
    """One test, ready to fit. Stresses before time 0 belong to earlier tests that may not have recovered."""

    kind: Kind
    direction: Direction
    well: Well
    aquifer: Aquifer
    responses: tuple[Response, ...]  # the stressed well's first, if it has a logger
    # (time, rate from then on), positive the way of the first move; NaN where the rate is not known.
    rates: tuple[tuple[float, float], ...] = ()
    impulses: tuple[Impulse, ...] = ()
    displacement: float | None = None  # a slug's H0, where the notebook gives it
    time_doubt: float = 0.0  # how far the start and each change may be out; 0 if they are exact
    # A reviewer's word.
    window: tuple[float, float] | None = None
    model: str | None = None
    boundaries: str | None = None  # those to add to the model, named as in `Result.boundaries`, or "none"
    fixed: dict[str, float] = field(default_factory=dict)
