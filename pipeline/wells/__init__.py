"""What a well's tests say together: how its repeats agree, and how its yield is holding up."""

from collections.abc import Sequence
from dataclasses import replace

from pipeline.settings.model import WellSettings
from pipeline.values import Analysis, WellSummary
from pipeline.wells.capacity import specific_capacities
from pipeline.wells.health import assess_health
from pipeline.wells.repeats import sum_up

__all__ = ["specific_capacities", "summarise"]


def summarise(settings: WellSettings, checked: Sequence[Analysis]) -> WellSummary:
    """A well's summary, from tests that have been held against their repeats."""
    return replace(sum_up(checked), health=assess_health(settings, checked))
