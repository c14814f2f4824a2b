"""A sheet's description, drawn on matplotlib's Figure and Axes."""

from pipeline.plots.drawing.figure import figure_of, pdf_of, png_of

__all__ = ["figure_of", "pdf_of", "png_of"]
