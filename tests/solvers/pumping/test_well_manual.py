"""The well manual's table of W(u) and its worked examples, which are Todd's (1980)."""

import subprocess
import sys

import numpy as np
import pytest

import solvers

DAY = 86400
RATE, DISTANCE = 2500 / DAY, 60
# Table 3.2-2.
MINUTES = [
    0,
    1,
    1.5,
    2,
    2.5,
    3,
    4,
    5,
    6,
    8,
    10,
    12,
    14,
    18,
    24,
    30,
    40,
    50,
    60,
    80,
    100,
    120,
    150,
    180,
    210,
    240,
]
CENTIMETRES = [
    0,
    20,
    27,
    30,
    34,
    37,
    41,
    45,
    48,
    53,
    57,
    60,
    63,
    67,
    72,
    76,
    81,
    85,
    90,
    93,
    96,
    100,
    104,
    107,
    110,
    112,
]
TIME, DRAWDOWN = 60 * np.array(MINUTES), np.array(CENTIMETRES) / 100
# Table 3.2-1: the rows for u = 1 to 9 times a power of ten.
TABLE = {
    0: [0.219, 0.049, 0.013, 0.0038, 0.0011, 0.00036, 0.00012, 0.000038, 0.000012],
    -1: [1.82, 1.22, 0.91, 0.70, 0.56, 0.45, 0.37, 0.31, 0.26],
    -2: [4.04, 3.35, 2.96, 2.68, 2.47, 2.30, 2.15, 2.03, 1.92],
    -4: [8.63, 7.94, 7.53, 7.25, 7.02, 6.84, 6.69, 6.55, 6.44],
    -8: [17.84, 17.15, 16.74, 16.46, 16.23, 16.05, 15.90, 15.76, 15.65],
    -15: [33.96, 33.27, 32.86, 32.58, 32.35, 32.17, 32.02, 31.88, 31.76],
}


@pytest.mark.parametrize("power", TABLE)
def test_the_well_function_matches_the_table_to_its_last_figure(power):
    found = solvers.well_function(np.arange(1, 10) * 10.0**power)
    assert found == pytest.approx(TABLE[power], **({"abs": 0.0051} if power else {"rel": 0.05}))


def test_the_theis_example():
    result = solvers.fit_pumping("theis", TIME, DRAWDOWN, rate=RATE, distance=DISTANCE)
    assert result.value("transmissivity") * DAY == pytest.approx(1138, rel=0.002)  # 1110 by eye
    assert result.value("storativity") == pytest.approx(1.93e-4, rel=0.005)
    assert result.verdict == "accept"


def test_the_cooper_jacob_example():
    result = solvers.cooper_jacob(TIME, DRAWDOWN, rate=RATE, distance=DISTANCE)
    transmissivity, storativity = result.value("transmissivity"), result.value("storativity")
    assert transmissivity * DAY == pytest.approx(2.30 * 2500 / (4 * np.pi * 0.40), rel=0.02)
    assert storativity == pytest.approx(1.84e-4, rel=0.05)
    first, last = result.curves[0].window
    assert DISTANCE**2 * storativity / (4 * transmissivity * first) < 0.01
    assert first <= 30 * 60 and last == TIME[-1]


def test_a_line_forced_onto_early_time_fails_its_limit():
    result = solvers.cooper_jacob(TIME, DRAWDOWN, rate=RATE, distance=DISTANCE, window=(60, 600))
    assert "small_u" in {check.name for check in result.checks if not check.passed}


def test_the_recovery_example():
    """The manual gives this example's slope, 0.40 m a log cycle, but not its readings."""
    since_stop = np.geomspace(60, 10800, 15)
    residual = 0.40 * np.log10((14400 + since_stop) / since_stop)
    result = solvers.theis_recovery(14400 + since_stop, residual, rate=RATE, duration=14400)
    assert result.value("transmissivity") * DAY == pytest.approx(1140, rel=0.005)
    assert "storativity" not in result.parameters


def test_distance_drawdown_recovers_the_aquifer_also_from_wells_beyond_the_straight_line():
    distance, aquifer = np.array([10, 60, 400, 1500]), {"transmissivity": 0.0132, "storativity": 2e-4}
    drawdown = solvers.theis(7200, rate=RATE, distance=distance, **aquifer)
    found = solvers.distance_drawdown(distance, drawdown, time=7200, rate=RATE)
    assert found == pytest.approx((0.0132, 2e-4), rel=1e-5)
    one_reading_each = solvers.fit_pumping("theis", 7200, drawdown, rate=RATE, distance=distance)
    assert one_reading_each.value("transmissivity") == pytest.approx(0.0132, rel=1e-3)
    with pytest.raises(ValueError, match="does not fall off"):
        solvers.distance_drawdown(distance, drawdown[::-1], time=7200, rate=RATE)


def test_a_wrong_name_is_refused():
    with pytest.raises(ValueError, match="no pumping method"):
        solvers.fit_pumping("thies", TIME, DRAWDOWN, rate=RATE)
    with pytest.raises(ValueError, match="has no leakage_factor"):
        solvers.fit_pumping("theis", TIME, DRAWDOWN, rate=RATE, fixed={"leakage_factor": 3})


def test_every_public_name_is_documented_and_the_values_import_without_scipy():
    assert all(getattr(solvers, name).__doc__ for name in solvers.__all__)
    code = "import sys, solvers.problem, solvers.result; sys.exit('scipy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
