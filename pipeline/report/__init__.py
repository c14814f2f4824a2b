"""The static HTML report. Each function gives {path within the store: bytes}."""

from pipeline.report.analysis import analysis_page
from pipeline.report.front import front_pages
from pipeline.report.well import well_page

__all__ = ["analysis_page", "front_pages", "well_page"]
