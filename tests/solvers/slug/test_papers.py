"""The tables and worked examples of Cooper et al. (1967) and Skibitzke (1958)."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import integrate, special

from solvers.bailer import bailer_superposition, skibitzke
from solvers.methods import METHODS
from solvers.slug.cooper import cooper_bredehoeft_papadopulos, cooper_type_curve
from solvers.slug.ferris_knowles import ferris_knowles
from tests.solvers.slug.records import covers, dawsonville, failed

ALPHAS = (1e-1, 1e-2, 1e-3, 1e-4, 1e-5)
# Tt/r_c², then H/H0 for each α.
TABLE_1 = (
    (
        0.001,
        0.9771,
        0.9920,
        0.9969,
        0.9985,
        0.9992,
    ),
    (
        0.00215,
        0.9658,
        0.9876,
        0.9949,
        0.9974,
        0.9985,
    ),
    (
        0.00464,
        0.9490,
        0.9807,
        0.9914,
        0.9954,
        0.9970,
    ),
    (
        0.01,
        0.9238,
        0.9693,
        0.9853,
        0.9915,
        0.9942,
    ),
    (
        0.0215,
        0.8860,
        0.9505,
        0.9744,
        0.9841,
        0.9888,
    ),
    (
        0.0464,
        0.8293,
        0.9187,
        0.9545,
        0.9701,
        0.9781,
    ),
    (
        0.1,
        0.7460,
        0.8655,
        0.9183,
        0.9434,
        0.9572,
    ),
    (
        0.215,
        0.6289,
        0.7782,
        0.8538,
        0.8935,
        0.9167,
    ),
    (
        0.464,
        0.4782,
        0.6436,
        0.7436,
        0.8031,
        0.8410,
    ),
    (
        1,
        0.3117,
        0.4598,
        0.5729,
        0.6520,
        0.7080,
    ),
    (
        2.15,
        0.1665,
        0.2597,
        0.3543,
        0.4364,
        0.5038,
    ),
    (
        4.64,
        0.07415,
        0.1086,
        0.1554,
        0.2082,
        0.2620,
    ),
    (
        7,
        0.04625,
        0.06204,
        0.08519,
        0.1161,
        0.1521,
    ),
    (
        10,
        0.03065,
        0.03780,
        0.04821,
        0.06355,
        0.08378,
    ),
    (
        14,
        0.02092,
        0.02414,
        0.02844,
        0.03492,
        0.04426,
    ),
    (
        21.5,
        0.01297,
        0.01414,
        0.01545,
        0.01723,
        0.01999,
    ),
    (
        30,
        0.009070,
        0.009615,
        0.01016,
        0.01083,
        0.01169,
    ),
    (
        46.4,
        0.005711,
        0.005919,
        0.006111,
        0.006319,
        0.006554,
    ),
    (
        70,
        0.003722,
        0.003809,
        0.003884,
        0.003962,
        0.004046,
    ),
    (
        100,
        0.002577,
        0.002618,
        0.002653,
        0.002688,
        0.002725,
    ),
    (
        215,
        0.001179,
        0.001187,
        0.001194,
        0.001201,
        0.001208,
    ),
)
# The same for a line source. The paper leaves out what equals the last value given.
TABLE_2 = (
    (0.001, 0.000000, 20.52, 194.7, 243.8, 249.4),
    (0.00215, 0.001035, 36.35, 103.5, 115.0, 116.2),
    (0.00464, 0.2463, 31.44, 51.05, 53.59, 53.85),
    (0.01, 2.052, 19.47, 24.38, 24.94, 24.99),
    (0.0215, 3.635, 10.35, 11.50, 11.62, 11.63),
    (0.0464, 3.144, 5.105, 5.359, 5.385, 5.388),
    (0.1, 1.947, 2.438, 2.494, 2.499, 2.500),
    (0.215, 1.035, 1.150, 1.162, 1.163),
    (0.464, 0.5105, 0.5359, 0.5385, 0.5388),
    (1, 0.2438, 0.2494, 0.2499, 0.2500),
    (2.15, 0.1150, 0.1162, 0.1163),
    (4.64, 0.05359, 0.05385, 0.05388),
    (7, 0.03558, 0.03570, 0.03571),
    (10, 0.02494, 0.02499, 0.02500),
    (14, 0.01783, 0.01786),
    (21.5, 0.01162, 0.01163),
    (30, 0.008326, 0.008333),
    (46.4, 0.005385, 0.005388),
    (70, 0.003570, 0.003571),
    (100, 0.002499, 0.002500),
    (215, 0.001163),
)
WELL = {"transmissivity": 1e-4, "storativity": 1e-4, "casing_radius": 0.05, "screen_radius": 0.05}
CYCLES = {"cycle_times": [0, 70, 130, 260], "volumes": [0.010, 0.007, 0.012, 0.009]}


@pytest.mark.parametrize("column", range(5))
def test_table_1(column):
    table = np.array(TABLE_1)
    found = cooper_type_curve(table[:, 0], ALPHAS[column])
    assert found == pytest.approx(table[:, column + 1], abs=0.001)
    assert found == pytest.approx(table[:, column + 1], rel=0.01)


def test_table_2():
    for beta, *printed in TABLE_2:
        for alpha, value in zip(ALPHAS, printed, strict=False):
            found = ferris_knowles(beta, transmissivity=1, volume=np.pi, storativity=alpha, distance=1)
            assert found == pytest.approx(value, rel=1.5e-3, abs=1e-6)


@pytest.mark.parametrize("radii", [3.0, 30.0])
@pytest.mark.parametrize("beta", [0.3, 5.0])
def test_head_at_a_distance_is_equation_8(radii, beta):
    alpha = 1e-3

    def integrand(u):
        y = u * special.y0(u) - 2 * alpha * special.y1(u)
        j = u * special.j0(u) - 2 * alpha * special.j1(u)
        return (
            np.exp(-beta * u * u / alpha)
            * (special.j0(u * radii) * y - special.y0(u * radii) * j)
            / (j * j + y * y)
        )

    exact = 2 / np.pi * integrate.quad(integrand, 0, 6 * np.sqrt(alpha / beta), limit=200)[0]
    found = cooper_bredehoeft_papadopulos(
        beta, transmissivity=1, storativity=alpha, casing_radius=1, screen_radius=1, distance=radii
    )
    assert found == pytest.approx(exact, rel=1e-3)


def test_dawsonville():
    result = METHODS["cooper_bredehoeft_papadopulos"].apply(dawsonville())
    assert result.value("transmissivity") == pytest.approx(4.73e-4, rel=0.01)
    assert result.value("storativity") == pytest.approx(1.8e-3, rel=0.1)
    assert result.parameters["storativity"].status == "poorly determined"
    assert covers(result, 5.3e-4)  # the paper's match by eye
    assert failed(result) <= {"determined"}


def test_dawsonville_with_the_papers_storativity():
    result = METHODS["cooper_bredehoeft_papadopulos"].apply(
        replace(dawsonville(), fixed={"storativity": 1e-3})
    )
    assert result.value("transmissivity") == pytest.approx(5.12e-4, rel=0.01)
    assert result.value("transmissivity") == pytest.approx(5.3e-4, rel=0.05)  # the paper's match by eye


def test_dawsonville_ends_too_early_for_ferris_and_knowles():
    result = METHODS["ferris_knowles"].apply(dawsonville())
    assert result.verdict == "reject"
    assert "late_time" in failed(result)


def test_a_slug_becomes_a_line_source():
    time = np.array([10, 100, 1000, 10_000]) * 0.05**2 / 1e-4
    line = ferris_knowles(time, transmissivity=1e-4, volume=np.pi * 0.05**2)
    excess = cooper_bredehoeft_papadopulos(time, **WELL) / line - 1
    assert excess[0] > 1
    assert excess[1] == pytest.approx(0.002688 / 0.0025 - 1, rel=0.02)
    assert 0 < excess[3] < 0.002


@pytest.mark.parametrize("distance", [0.0, 40.0])
def test_skibitzke_is_the_late_limit_of_superposed_slugs(distance):
    time = 260 + np.geomspace(2.5e3, 2.5e5, 5)
    exact = bailer_superposition(time, **WELL, **CYCLES, distance=distance)
    line = skibitzke(time, transmissivity=1e-4, storativity=1e-4, distance=distance, **CYCLES)
    error = np.abs(exact / line - 1)
    assert np.all(np.diff(error) < 0)
    assert error[0] < 0.09
    assert error[-1] < 0.002


def test_skibitzke_equation_14_in_the_surveys_units():
    gallon, foot, day = 3.785411784e-3, 0.3048, 86400
    # 30 gallons, bailed 0.1, 0.08 and 0.05 days ago, from ground of 200 gallons a day per foot.
    feet = 30 / (4 * np.pi * 200) * (1 / 0.1 + 1 / 0.08 + 1 / 0.05)
    cycles = np.array([0, 0.02, 0.05]) * day
    found = skibitzke(
        0.1 * day, transmissivity=200 * gallon / day / foot, cycle_times=cycles, volumes=30 * gallon
    )
    assert found / foot == pytest.approx(feet)
