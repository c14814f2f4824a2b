"""Site-file text that a reviewer can paste."""

from functools import partial

from pipeline.display import clock, duration, volume_unit
from pipeline.settings.model import DisplayUnits
from pipeline.settings.toml_text import quoted, toml_key
from pipeline.settings.units import factor
from pipeline.values import Analysis, Detection
from solvers.methods import METHODS

# What a missing key means. A key that is not here is still listed, with an empty value.
_NEEDS = {
    "casing_radius": ("length", "inside the pipe where the level moves"),
    "screen_radius": ("length", "of the screen, gravel pack or open hole"),
    "screen_length": ("length", "of the screen or open hole"),
    "screen_top": ("length", "below the aquifer's top, or the water table"),
    "water_column": ("length", "from the top of the screen up to the static level"),
    "thickness": ("length", "saturated"),
    "x": ("length", "map position, also needed for each observation well"),
    "y": ("length", "map position"),
    "pump_rate": ("rate", "or give `rates` in a [[tests]] entry"),
    "slug_volume": ("volume", "displaced by the slug"),
    "bailer_volume": ("volume", "taken by one cycle"),
}


def review_entry(analysis: Analysis, units: DisplayUnits, zone: str | None) -> str:
    """A `[[tests]]` entry that changes nothing until a line's `#` is taken away."""
    event, selected = analysis.event, analysis.selected
    moment = partial(_moment, analysis.event.dated, zone)
    lines = ["[[tests]]", f"well = {quoted(event.well)}", f"event = {quoted(event.event_id)}"]
    if selected:
        lines += [f"signed_result = {quoted(analysis.fingerprint)}", '# signed_by = "Your name"']
    lines += ['# comment = "Why you changed or signed it"', f"# start = {moment(event.start)}"]
    if event.stop is not None:
        lines.append(f"# stop = {moment(event.stop)}")
    lines.append(f"# end = {moment(event.end)}")
    if event.static is not None:
        lines.append(f'# static = "{event.static / factor(units.length, "m"):.4f} {units.length}"')
    if selected:
        first, last = event.review.window or _fitted_span(analysis)
        lines.append(f"# window = [{_duration(first)}, {_duration(last)}]")
        rivals = [result.model for result in analysis.results if result.parameters and not result.selected]
        lines.append(
            f"# model = {quoted(selected.model)}" + (f"  # or {', '.join(rivals)}" if rivals else "")
        )
        if selected.boundaries:
            lines.append(f"# boundaries = {quoted(selected.boundaries)}")
        names = [name for name in METHODS[selected.model].parameters if name in selected.parameters]
        if names:
            name = "storativity" if "storativity" in names else names[-1]
            value, unit = f"{selected.parameters[name].value:.3g}", selected.parameters[name].unit
            lines.append(f"# fixed = {{ {name} = {quoted(f'{value} {unit}') if unit else value} }}")
    return "\n".join([*lines, "# not_a_test = true", ""])


def confirming_entry(well: str, possible: Detection, dated: bool, zone: str | None) -> str:
    """The `[[tests]]` entry that makes a test of a possible one."""
    words = {"well": well, "kind": possible.kind, "direction": possible.direction}
    times = {"start": possible.start, "stop": possible.stop, "end": possible.end}
    lines = [f"{key} = {quoted(word)}" for key, word in words.items()]
    lines += [f"{key} = {_moment(dated, zone, time)}" for key, time in times.items() if time is not None]
    return "\n".join(["[[tests]]", *lines, "# not_a_test = true", ""])


def missing_keys(analysis: Analysis, units: DisplayUnits, zone: str | None) -> str:
    """The keys that a test waits for, under their headings, with the numbers left to fill in."""
    shown = {"length": units.length, "rate": units.rate, "volume": volume_unit(units)}
    event = analysis.event
    tables: dict[str, list[str]] = {}
    for key in analysis.needs:
        if key == "rates":
            first = f'[{_moment(event.dated, zone, event.start)}, "… {units.rate}"]'
            rates = f"rates = [{first}, …]  # each change of rate, and 0 for pump-off"
            tables[key] = ["[[tests]]", f"well = {quoted(event.well)}", 'kind = "pumping"', rates]
            continue
        kind, meaning = _NEEDS.get(key, ("", ""))
        heading = "[aquifer]" if key == "thickness" else f"[wells.{toml_key(event.well)}]"
        line = f'{key} = "… {shown[kind]}"  # {meaning}' if kind else f'{key} = "…"'
        tables.setdefault(heading, [heading]).append(line)
    return "\n\n".join("\n".join(lines) for lines in tables.values())


def _moment(dated: bool, zone: str | None, time: float) -> str:
    if not dated:
        return quoted(f"{round(time, 2):.12g} s")
    # With its offset, a time means the same in the hour that daylight saving repeats.
    return clock(round(time, 1), zone).isoformat(timespec="milliseconds").replace(".000", "")


def _duration(seconds: float) -> str:
    return quoted(duration(seconds))


def _fitted_span(analysis: Analysis) -> tuple[float, float]:
    curves = analysis.selected.curves if analysis.selected else ()
    window = next((curve.window for curve in curves if curve.window), None)
    length = max(analysis.event.end - analysis.event.start, 1.0)
    first, last = (max(window[0], 0.0), min(window[1], length)) if window else (0.0, length)
    return (first, last) if 1.02 * first < last else (0.0, length)  # they must differ once rounded
