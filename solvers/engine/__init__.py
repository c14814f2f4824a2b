"""Aquifers and wells in Laplace space, and the way back to time."""
