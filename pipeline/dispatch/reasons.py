"""Why a pumping method was selected or passed over, in a hydrogeologist's words."""

from dataclasses import replace
from functools import partial

from pipeline.dispatch.choice import CONFINED_MODELS, Choice, lead
from pipeline.display import duration
from solvers.fit.checks import INTERVAL_LIMIT
from solvers.methods import method_title
from solvers.pumping.evidence.regimes import Derivative, Stretch, derivatives
from solvers.pumping.prepared import STORAGE_TIME
from solvers.pumping.type_curves import WORTH_A_PARAMETER, Fitted
from solvers.result import Check, Result

# What each model takes the ground for, and the parameter that gives it a size.
AQUIFERS = {
    "hantush_jacob": (
        "leakage through an aquitard",
        "leakage_factor",
        ", with a leakage factor of about {} m",
    ),
    "hantush_storage": (
        "leakage from an aquitard that stores water",
        "aquitard_storativity",
        ", its storativity about {}",
    ),
    "neuman": ("drainage at a water table", "specific_yield", ", with a specific yield of about {}"),
    "double_porosity": ("double porosity", "matrix_storativity", ", the matrix's storativity about {}"),
    "radial_composite": ("a zone of other ground about the well", "zone_radius", ", about {} m in radius"),
    "general_radial_flow": ("flow that is not radial", "flow_dimension", ", of dimension {}"),
}
MOST_STRETCHES = 5  # a derivative that turns more often is not described turn by turn
LEAVES_OUT = {
    "cooper_jacob": "It fits a straight line to part of one well's drawdown",
    "theis_recovery": "It fits a straight line to part of one well's recovery",
    "mishra_chachadi": "Its kernels only approximate well storage, and it has no skin",
    "theis": "It leaves out the wells' own storage and losses",
    "papadopulos_cooper": "It leaves out the loss in the well at higher rates",
}


def title_of(found: Fitted) -> str:
    return method_title(found.model, found.result.boundaries)


def aquifer_of(found: Fitted) -> str:
    aquifer, edges = AQUIFERS.get(found.model), found.solution.boundaries
    parts = [*([aquifer[0]] if aquifer else []), *([edges.words] if edges else [])]
    return " with ".join(parts) or "a confined aquifer"


def selected_because(choice: Choice) -> str:
    """What the derivative does, and then what that is taken for."""
    found = choice.chosen
    confined = next((other for other in choice.scores if other.model in CONFINED_MODELS), None)
    if found is confined:
        reading = _confined(choice)
    elif confined and choice.declared != "unknown" and lead(found, confined) < WORTH_A_PARAMETER:
        reading = (
            f"The aquifer is declared {choice.declared}, so {aquifer_of(found)} is fitted. "
            f"The choice rests on that declaration: residuals are {_rounded(1000 * found.fit.rmse)} mm, "
            f"against {_rounded(1000 * confined.fit.rmse)} mm for confined flow."
        )
    else:
        reading = f"The readings are best explained by {_sized(found)}."
    return f"{_derivative(found)} {reading}".strip()


def read_late(found: Fitted) -> str:
    return (
        "No curve follows all the wells, as is usual in uneven ground. Their slopes after "
        f"{duration(found.test.span[0], 2)} are fitted instead, each well at an apparent distance of its own."
    )


def passed_over(result: Result, found: Fitted | None, selected: Result, choice: Choice | None) -> Result:
    """The row with its reason. One that disagrees with the selected row is marked for review."""
    ratio = result.parameters["transmissivity"].value / selected.parameters["transmissivity"].value
    factor = max(ratio, 1 / ratio)
    title = method_title(selected.model)
    meaning = f"It gives {ratio:.2f} times the transmissivity of the selected method, {title}."
    check = Check("agrees_with_selected", factor, INTERVAL_LIMIT, factor <= INTERVAL_LIMIT, meaning)
    reason = f"{_why_not(result, found, choice)} {meaning}"
    return replace(result, checks=(*result.checks, check), reason=reason)


def _why_not(result: Result, found: Fitted | None, choice: Choice | None) -> str:
    if choice is None:
        return "Another straight line was fitted first."
    chosen = choice.chosen
    if found is chosen:
        asked = chosen.test.problem.model or chosen.test.problem.boundaries
        return (
            "The data point to it, but the site file chooses another."
            if asked
            else "The ground is too uneven for it."
        )
    if found is None or found not in choice.scores:
        if result.model == "radial_composite":
            return "The readings do not show radial flow beyond a zone."
        if result.model not in LEAVES_OUT:
            return (
                "The readings show radial flow." if not result.boundaries else "The site file rules it out."
            )
        if result.model == "papadopulos_cooper" and any(other.model == "theis" for other in choice.scores):
            return "Well storage does not show in these readings."
        assumes = "" if chosen.model in CONFINED_MODELS else f", and does not allow for {aquifer_of(chosen)}"
        return f"{LEAVES_OUT[result.model]}{assumes}."
    aquifer = aquifer_of(found)
    if found in choice.rivals:
        return f"It assumes {aquifer}, which explains the readings about as well, and stands as a rival."
    if not choice.allows(found):
        better = ", although it fits better" if found is choice.contradiction else ""
        return f"It assumes {aquifer}, which the declared aquifer ({choice.declared}) rules out{better}."
    if lead(chosen, found) > 0:
        return f"It assumes {aquifer}, which explains the readings less well."
    return f"Allowing for {aquifer} explains too little more to be believed."


def _derivative(found: Fitted) -> str:
    """The measured derivative of the well that shows most, turn by turn."""
    wells = derivatives(found.test.problem, found.result.curves)
    wells = [well for well in wells if 0 < len(well.stretches) <= MOST_STRETCHES]
    if not wells:
        return ""
    well = max(
        wells, key=lambda well: (bool(well.plateaus), well.stretches[-1].end / well.stretches[0].start)
    )
    *first, last = map(partial(_stretch, well), well.stretches, (None, *well.stretches))
    return f"The derivative in {well.well} {', '.join(first)}{', then ' * bool(first)}{last}."


def _stretch(well: Derivative, stretch: Stretch, before: Stretch | None) -> str:
    does: str = "is level" if stretch.trend == "level" else stretch.trend
    if before and before.trend == stretch.trend == "level":
        earlier, later = (well.during(span.start, span.end)[0] for span in (before, stretch))
        does = f"keeps a {'lower' if later < earlier else 'higher'} level"
    return f"{does} from {duration(stretch.start, 2)} to {duration(stretch.end, 2)}"


def _confined(choice: Choice) -> str:
    found = choice.chosen
    v, test = found.fit.values, found.test
    if choice.contradiction:
        flow = f"The aquifer is declared {choice.declared}, so confined radial flow is fitted."
    elif not found.fails("misfit", "misfit_pattern"):
        flow = "Confined radial flow explains the test, with no clear sign of leakage or a boundary."
    else:
        flow = "Confined radial flow fits only roughly, but no other aquifer does clearly better."
    if found.model == "theis":
        return flow
    if found.model == "step_drawdown":
        efficiency = found.result.parameters["efficiency"].value
        return f"{flow} The steps in rate show the well to be {efficiency:.0%} efficient at its deepest."
    casing = v.get("storage_radius", test.problem.well.casing_radius or 0)
    storage = STORAGE_TIME * casing**2 / v["transmissivity"]
    when = "throughout" if storage > test.span[1] else f"for the first {duration(storage, 2)}"
    return f"{flow} The well's own storage matters {when}."


def _sized(found: Fitted) -> str:
    """The ground in words, with those of its sizes that the test fixes."""
    parts, edges = [], found.solution.boundaries
    if aquifer := AQUIFERS.get(found.model):
        parts.append(aquifer[0] + _with(found, *aquifer[1:]))
    if edges:
        phrase = " about {} m away" if len(edges.signs) == 1 else ", one of them about {} m away"
        where = _with(found, "boundary_distance", phrase) or ", at a distance that the test cannot fix"
        parts.append(edges.words + where)
    return ", and ".join(parts)


def _with(found: Fitted, name: str, phrase: str) -> str:
    parameter = found.result.parameters[name]
    return "" if parameter.status == "poorly determined" else phrase.format(_rounded(parameter.value))


def _rounded(value: float) -> str:
    return f"{float(f'{value:.2g}'):,g}"
