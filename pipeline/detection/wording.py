"""Figures as they stand in a test's evidence."""

from solvers.problem import Direction


def direction_of(sign: int) -> Direction:
    return "rise" if sign > 0 else "fall"


def against_noise(size: float, noise: float) -> str:
    return f"{size:.3g} m ({float(f'{size / noise:.2g}'):,.0f} times the noise)"
