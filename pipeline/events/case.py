from pipeline.events.well_test import SiteRecords as Survey
from pipeline.events.well_test import Span
from pipeline.events.well_test import WellTest as Case

__all__ = ["Case", "Span", "Survey"]
