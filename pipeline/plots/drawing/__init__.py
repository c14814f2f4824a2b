"""A sheet's description, drawn on matplotlib's Figure and Axes."""

from pipeline.plots.drawing.figure import figure_of, png_of, svg_of

__all__ = ["figure_of", "png_of", "svg_of"]
