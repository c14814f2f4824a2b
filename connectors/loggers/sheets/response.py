"""What the shape of one test's readings shows. `moved` is each reading's distance from static."""

from connectors.record import Floats

RECOVERED_SHARE = 0.3  # of the greatest drawdown: a level that comes back this far has a pump-off in it
AT_ONCE_SHARE = 0.5  # a slugged well starts near its greatest displacement; a pumped one, near none


def opens_displaced(moved: Floats) -> bool:
    return bool(moved[:3].max() >= AT_ONCE_SHARE * moved.max() > moved[-1])


def recovers(moved: Floats) -> bool:
    return bool(moved[-1] < (1 - RECOVERED_SHARE) * moved.max())
