"""A record that no sensor could give is never plainly read."""

import pytest

from connectors.record import ReadError
from tests.connectors.loggers import exports
from tests.connectors.loggers.reading import read, rows


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("Time (s),Level (m)\n" + rows("0,{v}"), "the same time"),
        ("Date Time,Level (m)\n" + rows("2024-03-14 18:05,{v}"), "the same time"),
        ("Date Time,Level (m)\n" + rows("{iso},{v}e3"), "which no well can"),
    ],
    ids=["elapsed", "dated", "millimetres"],
)
def test_what_cannot_be_right_is_refused(text, cause):
    with pytest.raises(ReadError, match=cause):
        read(text)


@pytest.mark.parametrize(
    ("heading", "row", "doubt"),
    [
        ("Level (m)", "{iso},{v}\n{iso},3{v}", "the time of the one before"),
        ("Level (m)", "{iso},{n}00", "which no well does"),
        ("Pressure (psi)", "{iso},-{v}", "below zero"),
        ("Absolute pressure (kPa)", "{iso},{v}", "less than the air alone"),
        ("Baro (kPa)", "{iso},10{v}", "not the pressure of the air"),
        ("Level (m),Baro (mbar)", "{iso},{v},101.3", "not the pressure of the air"),
    ],
)
def test_what_is_doubtful_is_said(heading, row, doubt):
    assert doubt in " ".join(read(f"Date Time,{heading}\n" + rows(row)).warnings)


def test_a_sensor_that_is_dead_or_far_beyond_its_range():
    log = exports.Log.simulate(120)
    assert "dead sensor" in read(exports.table(exports.Log(log.times, 0 * log.levels))).warnings[0]
    assert "made for 21.5 m" in read(exports.diver_mon(exports.Log(log.times, 10 * log.levels))).warnings[0]


@pytest.mark.parametrize("name", [name for name in exports.WRITERS if name != "hoboconnect"])
def test_a_sound_export_raises_no_doubt(name):
    warnings = " ".join(read(exports.WRITERS[name](exports.Log.simulate(120))).warnings)
    assert "check" not in warnings
    assert "stopped" not in warnings
