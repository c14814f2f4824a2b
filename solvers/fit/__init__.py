"""Fitting a solution to readings, and checking the fit."""
