"""Slug and bailer problems for the tests. The simulated curves share no code with the solvers."""

from dataclasses import replace

import numpy as np

from pipeline.samples.hydraulics import Ground, slug_curve, superpose
from solvers.problem import Aquifer, Impulse, Problem, Response, Well

GROUND = Ground(transmissivity=5e-5, storativity=1e-4, thickness=10, casing_radius=0.025, screen_radius=0.05)
WELL = Well("MW1", 0.025, 0.05, 0, 10)
CONFINED = Aquifer("confined", 10)
HEIGHT = 0.5
NOISE = 0.001

# Cooper, Bredehoeft and Papadopulos (1967), table 3: H in millimetres, every 3 s from the start.
DAWSONVILLE = (
    *(560, 457, 392, 345, 308, 280, 252, 224, 205, 187, 168),
    *(149, 140, 131, 112, 108, 93, 89, 82, 75, 71, 65),
)


def dawsonville():
    well = Well("Dawsonville", 0.076, 0.076, 0, 98)
    response = Response(well, 0, 3.0 * np.arange(22), np.array(DAWSONVILLE) / 1000)
    impulses = (Impulse(0, volume=0.01016),)
    return Problem("slug", "fall", well, Aquifer("confined", 98), (response,), impulses=impulses)


def logged(level, time, well=WELL, distance=0.0, seed=0):
    """What a logger makes of a level: noise on each reading, and a static level that is a little out."""
    rng = np.random.default_rng(seed)
    change = level + rng.normal(0, NOISE, len(time)) + rng.normal(0, NOISE / 3)
    return Response(well, distance, time, change, NOISE, NOISE / 3)


def slug(curve=None, *, step=0.5, end=400.0, well=WELL, aquifer=CONFINED, seed=0, late=0.0, **more):
    """A logged slug of height HEIGHT, which truly began `late` seconds after time 0."""
    time = np.arange(step / 2, end, step)
    level = HEIGHT * (curve or slug_curve(GROUND))(time - late)
    problem = Problem(
        "slug", "rise", well, aquifer, (logged(level, time, well, seed=seed),), time_doubt=step / 2
    )
    return replace(problem, **more)


def bailing(times, sizes, *, end=4000.0, volume=None, seed=0, ground=GROUND):
    """A logged series of bailer cycles, whose sizes are known to a few per cent."""
    time = np.arange(1.0, end, 2.0)
    level = superpose(slug_curve(ground), list(zip(times, sizes, strict=True)))(time)
    impulses = tuple(Impulse(t, 0.96 * size, volume) for t, size in zip(times, sizes, strict=True))
    return Problem(
        "bailer", "fall", WELL, CONFINED, (logged(level, time, seed=seed),), impulses=impulses, time_doubt=1
    )


def selected(results):
    (chosen,) = (result for result in results if result.selected)
    return chosen


def row(results, model):
    (found,) = (result for result in results if result.model == model)
    return found


def failed(result):
    return {check.name for check in result.checks if not check.passed and check.on_failure != "note"}


def meaning(result, name):
    return next(check.meaning for check in result.checks if check.name == name)


def covers(result, truth, name="transmissivity"):
    return result.parameters[name].low <= truth <= result.parameters[name].high
