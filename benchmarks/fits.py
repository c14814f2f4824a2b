"""Fitting: against TTim, against the first release, and as the logger's rate grows."""

import contextlib
import io
import pickle
import sys
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from importlib.util import find_spec
from statistics import median

import numpy as np

from benchmarks.measure import Plan, Row, Unmeasured, against_time, at_most, execute, race
from benchmarks.release import RELEASE, release_python
from pipeline.dispatch import dispatch
from pipeline.samples.hydraulics import Curve, Ground, pumping_curve, slug_curve, superpose
from pipeline.samples.published import published_files
from pipeline.samples.scene import DAY, HOUR
from solvers.methods import METHODS
from solvers.problem import Aquifer, Floats, Impulse, Problem, Response, Well
from solvers.result import Result

_FASTER = 30
_AGREEMENT = 0.01  # in T
_READINGS = 100  # few enough for both programs to fit every one, with equal weights
_MORE_REPEATS = 3  # timings of a few milliseconds scatter more, and cost little
_NOISE = 0.002
_LINE_RADIUS = 0.001  # TTim has no line source
_CONFINED = Ground(2e-3, 2e-4, 10, _LINE_RADIUS, _LINE_RADIUS)
_SKINNED = Ground(2e-3, 2e-4, 10, 0.1, 0.1, skin=2)
# Prints the processor's time for one choice among all models, after a warm-up.
_CHOOSING = """
import pickle, sys, time
from pipeline.dispatch import dispatch
with open(sys.argv[1], "rb") as file:
    problem = pickle.load(file)
dispatch(problem)
began = time.process_time()
dispatch(problem)
print(time.process_time() - began)
"""


def against_ttim(plan: Plan) -> Iterator[Row]:
    if not find_spec("ttim"):
        raise Unmeasured("TTim is missing; install the `bench` extra")
    cases = (
        ("Dawsonville slug fit", "cooper_bredehoeft_papadopulos", _dawsonville()),
        ("Theis fit", "theis", _pumping(_CONFINED, 0.01, DAY, 30)),
        ("leaky fit", "hantush_jacob", _pumping(replace(_CONFINED, leakage_factor=300), 0.01, DAY, 30)),
        ("dug-well fit", "papadopulos_cooper", _pumping(Ground(8e-4, 0.01, 10, 1.5, 1.5), 0.002, DAY, 0)),
    )
    for work, model, problem in cases:
        ours = partial(METHODS[model].apply, problem)
        result = ours()
        theirs = partial(_ttim, problem, result)
        apart = abs(result.parameters["transmissivity"].value / theirs() - 1)
        # Straight after TTim the processor's caches are cold, so our first call is the second's warm-up.
        cold, mine, peer = race([ours, ours, theirs], _MORE_REPEATS * plan.repeats)
        yield Row(
            work,
            "TTim's `Calibrate`, same data and start values",
            f"{peer / mine:.0f}× faster ({against_time(mine, peer)}), T within {apart:.2%}; "
            f"{peer / cold:.0f}× from cold caches",
            f"{_FASTER}× faster, T within {_AGREEMENT:.0%}",
            peer / mine >= _FASTER and apart <= _AGREEMENT,
        )


def many_readings(plan: Plan) -> Iterator[Row]:
    """Every method that applies is fitted and one is selected, as in a run."""
    many, few = plan.scaled(1_000_000, 10_000), 10_000
    for kind, logged in (("pumping", _logged_pumping), ("slug", _logged_slug)):
        long, short = race([partial(dispatch, logged(count)) for count in (many, few)], plan.repeats)
        yield at_most(
            f"fitting a {kind} test of {many:,} readings", f"the same test with {few:,}", long, short, 2
        )


def against_release(plan: Plan) -> Iterator[Row]:
    """The aquifer's type is not given, so any model may be wanted. Leaky ground leaves more to explain."""
    path = plan.folder / "three-wells.pickle"
    for kind, ground in (("confined", _SKINNED), ("leaky", replace(_SKINNED, leakage_factor=300))):
        path.write_bytes(pickle.dumps(_logged_pumping(plan.scaled(3000, 300), ground, (0, 20, 80))))
        rounds = [
            [
                float(execute([python, "-c", _CHOOSING, str(path)]))
                for python in (sys.executable, release_python())
            ]
            for _ in range(plan.repeats)
        ]
        ours, theirs = (median(times) for times in zip(*rounds, strict=True))
        work = f"choosing among all models for a three-well pumping test in {kind} ground"
        yield at_most(work, f"release {RELEASE}", ours, theirs, 3)


def _ttim(problem: Problem, ours: Result) -> float:
    """TTim's T, with the unknowns that we fitted, each begun where our search began."""
    import ttim

    (response,), well = problem.responses, problem.well
    start = {name: parameter.start or parameter.value for name, parameter in ours.parameters.items()}
    # One layer of unit thickness, so that conductivity is T and specific storage is S.
    layer = {"kaq": start["transmissivity"], "Saq": start["storativity"], "z": [0, -1]}
    if leaky := "leakage_factor" in start:
        resistance = start["leakage_factor"] ** 2 / start["transmissivity"]
        layer |= {"z": [1, 0, -1], "c": resistance, "topboundary": "semi"}
    with contextlib.redirect_stdout(io.StringIO()):
        model = ttim.ModelMaq(**layer, tmin=response.time[0], tmax=response.time[-1])
        slug = problem.kind == "slug"
        stress = [(0, problem.impulses[0].volume)] if slug else list(problem.rates)
        radius, storage = well.screen_radius or _LINE_RADIUS, "slug" if slug else "pumping"
        element = ttim.Well(model, rw=radius, rc=well.casing_radius, tsandQ=stress, wbstype=storage)
        model.solve(silent=True)
        fit = ttim.Calibrate(model)
        for name in ("kaq", "Saq", "c")[: 2 + leaky]:
            fit.set_parameter(name, layers=0, initial=layer[name], pmin=0)
        if response.distance:
            fit.series("observed", response.distance, 0, 0, response.time, -response.change)
        else:
            fit.seriesinwell("observed", element, response.time, -response.change)
        fit.fit(printdot=False)
    return float(fit.parameters["optimal"].iloc[0])


def _dawsonville() -> Problem:
    time, head = np.loadtxt(
        io.BytesIO(published_files()["dawsonville/head.csv"]), delimiter=",", skiprows=1
    ).T
    well, after = Well("well", 0.076, 0.076), time > 0  # TTim cannot evaluate time 0
    response = Response(well, 0, time[after], head[0] - head[after])
    volume = 0.01016
    displacement = volume / (np.pi * 0.076**2)
    impulses = (Impulse(0, displacement, volume),)
    return Problem("slug", "fall", well, Aquifer("confined"), (response,), (), impulses, displacement)


def _pumping(ground: Ground, rate: float, duration: float, distance: float) -> Problem:
    """Drawdown at a distance from a line source, or in a wide well with no skin."""
    well = Well("pumped") if distance else _well(ground)
    time = np.geomspace(60, duration, _READINGS)
    change = _noisy(superpose(pumping_curve(ground, distance), [(0, rate)]), time)
    response = Response(Well("observed") if distance else well, distance, time, change)
    fixed = {} if distance else {"skin": 0.0}
    return Problem("pumping", "fall", well, Aquifer(), (response,), ((0, rate),), fixed=fixed)


def _logged_pumping(count: int, ground: Ground = _SKINNED, distances: Sequence[float] = (0,)) -> Problem:
    well, rate, stop = _well(ground), 0.005, 14 * HOUR
    time = np.linspace(0, 2 * stop, count + 1)[1:]
    responses = []
    for seed, r in enumerate(distances):
        change = _noisy(superpose(pumping_curve(ground, r), [(0, rate), (stop, -rate)]), time, seed)
        responses.append(Response(Well(f"{r} m") if r else well, r, time, change, _NOISE, _NOISE))
    return Problem("pumping", "fall", well, Aquifer(thickness=10), tuple(responses), ((0, rate), (stop, 0)))


def _logged_slug(count: int) -> Problem:
    ground, time = Ground(2e-6, 1e-4, 10, 0.05, 0.05), np.linspace(0, 6 * HOUR, count + 1)[1:]
    change = _noisy(superpose(slug_curve(ground), [(0, 0.5)]), time)
    response, impulses = Response(_well(ground), 0, time, change, _NOISE, _NOISE), (Impulse(0, 0.5),)
    return Problem("slug", "rise", response.well, Aquifer("confined", 10), (response,), impulses=impulses)


def _well(ground: Ground) -> Well:
    return Well("well", ground.casing_radius, ground.screen_radius, 0, ground.thickness)


def _noisy(curve: Curve, time: Floats, seed: int = 0) -> Floats:
    return curve(time) + np.random.default_rng(seed).normal(0, _NOISE, time.size)
