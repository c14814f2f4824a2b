"""Logger clocks and site-file times, as seconds."""

from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

from connectors.loggers.time.clock import to_utc
from connectors.record import Floats
from pipeline.settings.model import LoggerSettings
from pipeline.values import Download

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


def to_seconds(moment: datetime | float, zone: str | None) -> float:
    """A site-file time. One with no offset is in `zone`, or else in UTC."""
    if not isinstance(moment, datetime):
        return moment
    if moment.tzinfo is None:
        moment = moment.replace(tzinfo=ZoneInfo(zone) if zone else UTC)
    return (moment - _EPOCH).total_seconds()


def to_clock(seconds: float) -> datetime:
    return _EPOCH + timedelta(seconds=seconds)


def time_text(seconds: float, dated: bool) -> str:
    return f"{to_clock(round(seconds)):%Y-%m-%d %H:%M:%S} UTC" if dated else f"{seconds:.10g} s"


def times_of(download: Download, settings: LoggerSettings) -> tuple[Floats, list[str]]:
    """A file's times in UTC with its clock put right, and notes on what was done."""
    record = download.record
    time, notes = to_utc(record, settings.timezone) if record.dated else (record.time_s, ())
    offset = settings.clock_offset_of(download.path, record.serial)
    if not offset:
        return time, list(notes)
    return time + offset, [*notes, f"The logger's clock was corrected by {offset:+g} s."]
