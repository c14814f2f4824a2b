"""Every plot, as PNG bytes. On one machine, the same input always gives the same bytes."""

from pipeline.plots.analysis import draw_test
from pipeline.plots.hydrograph import draw_hydrograph

__all__ = ["draw_hydrograph", "draw_test"]
