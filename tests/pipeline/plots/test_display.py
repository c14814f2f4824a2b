import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pipeline.display import duration, level, moment, parameter_text, quantity, significant
from pipeline.settings.model import DisplayUnits
from solvers.result import Parameter

US = DisplayUnits(length="ft", transmissivity="gpd/ft", conductivity="cm/s", rate="gpm")


@pytest.mark.parametrize(
    ("value", "text"),
    [
        (1138.4, "1140"),
        (999.6, "1000"),
        (40.87, "40.9"),
        (0.5, "0.500"),
        (0.0009996, "0.00100"),
        (4.734e-4, "4.73×10⁻⁴"),
        (-2.5, "−2.50"),
        (1.25e7, "1.25×10⁷"),
        (0.0, "0"),
        (None, "–"),
        (float("nan"), "–"),
        (float("inf"), "∞"),
    ],
)
def test_three_significant_figures(value, text):
    assert significant(value) == text


@settings(derandomize=True, database=None, deadline=None)
@given(st.floats(1e-30, 1e30))
def test_what_is_shown_reads_back_as_the_value(value):
    plain = significant(value).replace("×10", "e").translate(str.maketrans("⁻⁰¹²³⁴⁵⁶⁷⁸⁹", "-0123456789"))
    assert float(plain) == pytest.approx(value, rel=0.0051, abs=0)


@pytest.mark.parametrize(
    ("unit", "text"),
    [("m2/d", "86.4 m²/d"), ("ft2/d", "930 ft²/d"), ("gpd/ft", "6960 gpd/ft"), ("cm^2/s", "10.0 cm²/s")],
)
def test_transmissivity_in_the_units_of_the_trade(unit, text):
    assert quantity(1e-3, unit, "m2/s") == text


def test_a_wide_interval_loses_a_figure():
    assert parameter_text("storativity", Parameter(1.834e-3, "", 6.1e-4, 5.52e-3), US) == (
        "0.0018",
        "6.1×10⁻⁴ to 0.0055",
        "",
    )
    assert parameter_text("conductivity", Parameter(1.234e-4, "m/s", 1.2e-4, 1.3e-4), US) == (
        "0.0123",
        "0.0120 to 0.0130",
        "cm/s",
    )


def test_a_skin_near_zero_is_as_precise_as_its_interval():
    assert parameter_text("skin", Parameter(-7.7e-5, "", -0.0741, 0.0733), US)[:2] == (
        "0.00",
        "−0.07 to 0.07",
    )


def test_other_parameters_follow_the_site():
    assert parameter_text("boundary_distance", Parameter(304.8, "m"), US) == ("1000", "", "ft")
    assert parameter_text("efficiency", Parameter(0.62), US) == ("62.0", "", "%")
    assert parameter_text("refill_time", Parameter(9000, "s"), US) == ("2.50", "", "h")
    # 1 m of loss at 10 L/s.
    assert parameter_text("well_loss", Parameter(1e4, "s2/m5"), DisplayUnits()) == ("0.0100", "", "m/(L/s)²")


def test_a_level_keeps_its_millimetres():
    assert level(1234.5678, DisplayUnits()) == "1234.568 m"
    assert level(3.048, US) == "10.00 ft"


def test_times():
    assert moment(1748744760, True, "America/New_York") == "2025-05-31 22:26:00"
    assert moment(1748744760, True) == "2025-06-01 02:26:00"
    assert moment(90.04, False) == "90 s"
    assert [duration(s) for s in (14.2, 600, 10800, 864000)] == ["14.2 s", "10 min", "3 h", "10 d"]
