"""Ground that passes for other ground: it is either read rightly, or sent to review with its cause."""

from dataclasses import replace

import numpy as np
import pytest

import solvers
from pipeline.dispatch import dispatch
from solvers import Aquifer, Problem, Response, Well

T, RATE, STOP = 2e-3, 0.006, 36000.0
GROUND = {"transmissivity": T, "storativity": 3e-4}
RADII = {"casing_radius": 0.1, "screen_radius": 0.1}
RATES = ((0.0, RATE), (STOP, 0.0))
LOGGED, BY_HAND = np.arange(30, 2 * STOP, 60), np.geomspace(60, 3e5, 45)


def drawdown(model, distance, rate=RATES, **own):
    return getattr(solvers, model)(LOGGED, rate=rate, distance=distance, **GROUND, **RADII, skin=2, **own)


def logged(wells, **options):
    rng = np.random.default_rng(5)
    responses = tuple(
        Response(Well(f"{r} m", y=r), r, LOGGED, s + rng.normal(0, 0.002, s.size), 0.002, 0.001, 5e-8, 0.002)
        for r, s in wells.items()
    )
    return Problem(
        "pumping", "fall", Well("0 m", **RADII), Aquifer(), responses, RATES, time_doubt=20, **options
    )


def table(model, distances, time=BY_HAND, aquifer="unknown", **own):
    rng, responses = np.random.default_rng(5), []
    for r in distances:
        s = getattr(solvers, model)(time, rate=RATE, distance=r, **GROUND, **own)
        responses.append(Response(Well(f"{r} m"), r, time, s * rng.normal(1, 0.003, s.size)))
    return Problem("pumping", "fall", Well(), Aquifer(aquifer), tuple(responses), RATES[:1])


def selected(problem):
    """Whatever the case, the verdict on width can be read off the interval."""
    (result,) = (result for result in dispatch(problem) if result.selected)
    found = result.parameters["transmissivity"]
    narrow = round(max(found.high / found.value, found.value / found.low), 2) <= 1.3
    assert check(result, "determined").passed == narrow
    return result


def check(result, name):
    return next(check for check in result.checks if check.name == name)


def assert_right(result, model, boundaries=""):
    assert (result.model, result.boundaries, result.verdict) == (model, boundaries, "accept")
    assert result.value("transmissivity") == pytest.approx(T, rel=0.05)


def leaky_with_barrier():
    def wells(r):
        return sum(drawdown("hantush_jacob", d, leakage_factor=500) for d in (r, np.hypot(r, 300)))

    return logged({r: wells(r) for r in (0, 20)})


def test_storage_in_the_aquitard_is_not_taken_for_a_larger_transmissivity():
    aquitard = {"leakage_factor": 400, "aquitard_storativity": 8e-3}
    assert_right(
        selected(logged({r: drawdown("hantush_storage", r, **aquitard) for r in (0, 15)})), "hantush_storage"
    )


def test_leakage_and_a_barrier_are_found_together():
    result = selected(leaky_with_barrier())
    assert_right(result, "hantush_jacob", "no_flow")
    assert result.value("boundary_distance") == pytest.approx(150, rel=0.1)


@pytest.mark.slow
def test_a_channel_is_found():
    sides = {"boundary_distance": 120, "second_boundary_distance": 250}
    result = selected(logged({r: drawdown("channel", r, **sides) for r in (0, 20)}))
    assert_right(result, "channel", "parallel_no_flow")


@pytest.mark.slow
@pytest.mark.parametrize("near", [8, 15, 25])
def test_a_well_at_a_channels_side_is_not_accepted_as_one_in_the_middle_of_tighter_ground(near):
    sides = {"boundary_distance": near, "second_boundary_distance": 300}
    result = selected(logged({0: drawdown("channel", 0, **sides)}))
    found = result.parameters["transmissivity"]
    assert (result.model, result.verdict) == ("channel", "review")
    assert not check(result, "place_in_channel").passed
    assert found.low < 1.05 * T and found.high > T / 1.05


@pytest.mark.slow
def test_a_channel_so_narrow_that_no_radial_flow_shows_is_still_named():
    sides = {"boundary_distance": 30, "second_boundary_distance": 45}
    result = selected(logged({r: drawdown("channel", r, **sides) for r in (0, 10)}))
    assert result.model == "channel"
    assert check(result, "misfit").passed


@pytest.mark.parametrize(
    ("word", "boundaries", "honoured"),
    [("none", "", True), ("constant_head", "constant_head", True), ("river", "no_flow", False)],
)
@pytest.mark.slow
def test_a_reviewer_chooses_the_boundaries(word, boundaries, honoured):
    result = selected(replace(leaky_with_barrier(), model="hantush_jacob", boundaries=word))
    assert (result.model, result.boundaries) == ("hantush_jacob", boundaries)
    assert any(c.name == "requested_boundaries" for c in result.checks) != honoured


def test_backflow_is_named_and_is_not_taken_for_a_barrier():
    rate = ((0, RATE), (STOP, -0.6 * RATE), (STOP + 60, -0.3 * RATE), (STOP + 150, 0))
    result = selected(logged({0: drawdown("papadopulos_cooper", 0, rate)}))
    assert_right(result, "papadopulos_cooper")
    assert "backflow at pump-off" in check(result, "backflow").meaning


def test_a_plain_test_has_no_backflow_and_no_rich_model_is_fitted_to_it():
    rows = {row.model: row for row in dispatch(logged({0: drawdown("papadopulos_cooper", 0)}))}
    assert "backflow" not in {check.name for check in rows["papadopulos_cooper"].checks}
    rich = ("hantush_storage", "channel", "double_porosity", "general_radial_flow", "neuman")
    assert not rows["radial_composite"].parameters
    assert not any(rows[model].parameters for model in rich)


@pytest.mark.slow
def test_ground_that_is_more_open_one_way_is_not_taken_for_a_barrier():
    apparent = {0: 0, 30: 42, 70: 45}
    problem = logged({r: drawdown("papadopulos_cooper", seen) for r, seen in apparent.items()})
    own, near, far = problem.responses
    result = selected(replace(problem, responses=(own, replace(near, well=Well("30 m", x=30)), far)))
    assert result.regime == "confined"
    assert result.value("transmissivity") == pytest.approx(T, rel=0.05)


@pytest.mark.slow
@pytest.mark.parametrize("readings", [45, 35, 28])
def test_flow_that_is_not_radial_is_never_accepted(readings):
    shape = {"flow_dimension": 1.4, "reference_distance": 20}
    result = selected(table("general_radial_flow", [20], BY_HAND[:readings], "fractured", **shape))
    assert result.verdict == "review"
    assert "flow dimension of 1.4" in check(result, "radial_flow").meaning
    assert "rises" in result.reason and "falls" not in result.reason and "level" not in result.reason


@pytest.mark.slow
@pytest.mark.parametrize("contrast", [1 / 3, 3])
def test_a_zone_of_other_ground_is_not_taken_for_a_boundary(contrast):
    zone = {"zone_transmissivity": contrast * T, "zone_radius": 150 * contrast**0.5}
    result = selected(logged({r: drawdown("radial_composite", r, **zone) for r in (0, 20)}))
    assert (result.model, result.verdict) == ("radial_composite", "review")
    assert result.value("transmissivity") == pytest.approx(T, rel=0.05)
    assert "The ground near the well" in check(result, "rival_models").meaning
    assert check(result, "rival_models").value == pytest.approx(3, rel=0.1)


@pytest.mark.slow
@pytest.mark.parametrize("radius", [60, 120, 250])
@pytest.mark.parametrize("contrast", [0.55, 1.8])
def test_a_zone_is_found_in_a_table_wherever_its_edge_is(contrast, radius):
    zone = {"zone_transmissivity": contrast * T, "zone_radius": radius}
    rows = {row.model: row for row in dispatch(table("radial_composite", (30, 90), **zone))}
    found = {name: rows["radial_composite"].value(name) for name in ("transmissivity", *zone)}
    assert found == pytest.approx({"transmissivity": T, **zone}, rel=0.15)


@pytest.mark.slow
def test_a_zone_does_not_stand_in_for_an_aquifer_that_the_site_file_rules_out():
    time, matrix = np.geomspace(10, 3e4, 35), {"matrix_storativity": 2e-3, "matrix_time": 4e4}
    result = selected(table("double_porosity", (30, 90), time, "confined", **matrix))
    assert result.model != "radial_composite"
    assert result.value("transmissivity") == pytest.approx(T, rel=0.3)


@pytest.mark.slow
def test_a_closed_aquifer_is_found():
    def wells(r):
        images = 600 * (np.arange(-12, 13)[:, None] + 1j * np.arange(-12, 13)).ravel()
        others = sum(drawdown("papadopulos_cooper", abs(1j * r - z)) for z in images if z)
        return drawdown("papadopulos_cooper", r) + others

    assert_right(selected(logged({r: wells(r) for r in (0, 20)})), "no_flow_boundary", "closed")


@pytest.mark.slow
def test_a_well_that_cuts_open_fractures_has_a_negative_skin():
    ground = GROUND | RADII | {"matrix_storativity": 0.01, "matrix_time": 4000, "fracture_skin": 3}
    wells = {r: solvers.double_porosity(LOGGED, rate=RATES, distance=r, **ground, skin=-2.5) for r in (0, 20)}
    result = selected(replace(logged(wells), aquifer=Aquifer("fractured")))
    assert_right(result, "double_porosity")
    assert result.value("skin") == pytest.approx(-2.5, rel=0.05)


def test_in_one_well_delayed_yield_and_a_barrier_both_stand():
    matrix = {"matrix_storativity": 0.01, "matrix_time": 2e4, "fracture_skin": 0.0}
    result = selected(table("double_porosity", [3], np.geomspace(20, 1e6, 45), **matrix))
    found = result.parameters["transmissivity"]
    assert result.verdict == "review" and found.low < 1.05 * T and found.high > 1.7 * T
    assert "do not tell" in check(result, "rival_models").meaning


def test_a_test_that_stops_before_the_water_table_has_drained_does_not_show_transmissivity():
    water_table = {"specific_yield": 0.2, "thickness": 20, "anisotropy": 0.3}
    result = selected(table("neuman", [15], np.geomspace(10, 2000, 25), "unconfined", **water_table))
    assert result.verdict == "review" and not check(result, "transmissivity_shown").passed


def test_a_faint_well_that_is_a_little_off_is_only_noted():
    problem = table("theis", [10, 30, 300], aquifer="confined")
    *near, far = problem.responses
    result = selected(replace(problem, responses=(*near, replace(far, change=1.12 * far.change))))
    assert_right(result, "theis")
    assert not check(result, "misfit_pattern").passed


@pytest.mark.parametrize("distances", [{0: 200, 25: 190}, {0: 80, 30: 105, 70: 40}, {0: 250}])
def test_a_neighbours_pump_is_not_accepted_as_the_wells_own(distances):
    """Each well, by its distance from the equipped one, answers a weaker pump that is further off."""
    felt = {r: 0.6 * drawdown("papadopulos_cooper", far) for r, far in distances.items()}
    result = selected(logged(felt))
    assert result.verdict != "accept" and not check(result, "pump_in_well").passed
    assert "may be a neighbour's" in check(result, "pump_in_well").meaning


@pytest.mark.parametrize("distances", [(0,), (0, 2), (0, 10, 300)])
@pytest.mark.parametrize("skin", [-2.5, 4])
def test_a_well_with_any_usual_skin_shows_its_own_pump(distances, skin):
    # A negative skin is a wider well, which keeps the casing that it had.
    radii = {"casing_radius": 0.1, "screen_radius": 0.1 * np.exp(max(-skin, 0)), "skin": max(skin, 0)}
    wells = {
        r: solvers.papadopulos_cooper(LOGGED, rate=RATES, distance=r, **GROUND, **radii) for r in distances
    }
    assert check(selected(logged(wells)), "pump_in_well").passed
