"""`--every` and `--cron`."""

import re
from typing import Any

from flows.errors import ServiceError

DEFAULT_EVERY = "10m"
_SECONDS = {"s": 1, "sec": 1, "m": 60, "min": 60, "h": 3600, "d": 86400}


def parse_schedule(every: str | None, cron: str | None) -> dict[str, Any]:
    """The arguments of a Prefect schedule."""
    if every is not None and cron is not None:
        raise ServiceError("Give --every or --cron, not both.")
    if cron is not None:
        from prefect.schedules import Cron
        from tzlocal import get_localzone_name

        try:
            Cron(cron)
        except ValueError:
            raise ServiceError(f'--cron "{cron}" is not a cron schedule. Write it as "0 6 * * *".') from None
        return {"cron": cron, "timezone": get_localzone_name() or "UTC"}
    every = DEFAULT_EVERY if every is None else every
    match = re.fullmatch(r"(\d{1,6}(?:\.\d+)?) *([a-z]+)", every.strip().lower())
    seconds = float(match[1]) * _SECONDS.get(match[2], 0) if match else 0
    if not 1 <= seconds <= 366 * _SECONDS["d"]:
        raise ServiceError(
            f'--every "{every}" is not a time from a second to a year. Write it as 30s, 10m or 2h.'
        )
    return {"interval": seconds}
