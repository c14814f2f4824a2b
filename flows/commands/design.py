"""`welltrace design`: the well manual's two design calculations."""

from typing import Annotated

import typer
from typer import Argument, BadParameter, Option

from pipeline.settings.units import to_si
from solvers.design import gravel_pack, water_resistivity

design = typer.Typer(help="Design calculations for a new well.", no_args_is_help=True, rich_markup_mode=None)


@design.command("gravel-pack")
def choose_pack(
    sieves: Annotated[
        list[str],
        Argument(metavar="SIZE=PERCENT...", help="Each sieve and the percent passing it: 0.25mm=18"),
    ],
) -> None:
    """Choose a gravel pack and slot size from a sieve analysis."""
    try:
        pairs = [sieve.split("=") for sieve in sieves]
        if any(len(pair) != 2 for pair in pairs):
            raise ValueError("write each sieve as its size and the percent passing, as 0.25mm=18")
        found = gravel_pack([to_si(s, "m") for s, _ in pairs], [float(p.rstrip("% ")) for _, p in pairs])
    except ValueError as error:
        raise BadParameter(str(error)) from None
    grading = ", ".join(f"{name} {_mm(getattr(found, name))}" for name in ("d10", "d30", "d50", "d60"))
    typer.echo(f"Aquifer: {grading}; uniformity coefficient {found.uniformity:.2f}")
    for choice, pack in zip(("Pack", "Failing that"), found.packs, strict=False):
        least, largest = pack.size
        size = f"from {_mm(least)} to {_mm(largest)}" if least else f"at most {_mm(largest)}"
        typer.echo(
            f"{choice}: uniformity {pack.uniformity[0]:g} to {pack.uniformity[1]:g}, "
            f"d{pack.percent_passing} {size}; slot about {_mm(pack.slot)}"
        )
    typer.echo("The slot must be no wider than the d10 of the pack that you buy.")


@design.command()
def resistivity(
    sp: Annotated[float, Option(metavar="MV", help="The spontaneous potential from the shale line, in mV.")],
    fluid: Annotated[float, Option(metavar="OHM_M", help="The drilling fluid's resistivity, in ohm-m.")],
    temperature: Annotated[float, Option(metavar="DEG_C", help="The borehole's temperature, in Celsius.")],
) -> None:
    """Estimate groundwater resistivity from a spontaneous-potential reading."""
    try:
        water = water_resistivity(sp / 1e3, fluid, temperature)
    except ValueError as error:
        raise BadParameter(str(error)) from None
    typer.echo(f"Groundwater resistivity: {water:.3g} ohm-m")
    typer.echo("This holds only for very saline water whose salt is mostly NaCl, and plain drilling mud.")


def _mm(metres: float) -> str:
    return f"{metres * 1e3:.3g} mm"
