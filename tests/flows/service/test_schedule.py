import pytest

from flows.errors import ServiceError
from flows.service.schedule import parse_schedule


@pytest.mark.parametrize(("every", "seconds"), [(None, 600), ("30s", 30), ("10 min", 600), ("1.5h", 5400)])
def test_intervals(every, seconds):
    assert parse_schedule(every, None) == {"interval": seconds}


@pytest.mark.parametrize(
    ("every", "cron"),
    [
        ("10", None),
        ("0s", None),
        ("-5m", None),
        pytest.param(None, "daily", marks=pytest.mark.slow),
        ("1h", "0 6 * * *"),
    ],
)
def test_schedules_that_are_refused(every, cron):
    with pytest.raises(ServiceError, match="--"):
        parse_schedule(every, cron)
