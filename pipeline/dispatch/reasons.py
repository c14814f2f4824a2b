"""Why a pumping method was selected or passed over, in a hydrogeologist's words."""

from dataclasses import replace

from pipeline.dispatch.choice import CONFINED_MODELS, Choice, lead
from pipeline.display import duration
from solvers.methods import METHODS
from solvers.pumping.prepared import STORAGE_TIME
from solvers.pumping.type_curves import WORTH_A_PARAMETER, Fitted
from solvers.result import Check, Regime, Result

AQUIFERS: dict[Regime, str] = {
    "confined": "a confined aquifer",
    "leaky": "leakage",
    "unconfined": "drainage at a water table",
    "no_flow_boundary": "a no-flow boundary",
    "constant_head_boundary": "a recharge boundary",
    "double_porosity": "double porosity",
}
LEAVES_OUT = {
    "cooper_jacob": "It fits a straight line to part of one well's drawdown",
    "theis_recovery": "It fits a straight line to part of one well's recovery",
    "mishra_chachadi": "Its kernels only approximate well storage, and it has no skin",
    "theis": "It leaves out the wells' own storage and losses",
    "papadopulos_cooper": "It leaves out the loss in the well at higher rates",
}
AGREEMENT = 1.2  # a row further than this factor from the selected transmissivity is not for signing


def title(model: str) -> str:
    return METHODS[model].title


def selected_because(choice: Choice) -> str:
    found = choice.chosen
    if found.result.regime == "confined":
        return _confined(choice)
    confined = next((choice.candidates[name] for name in CONFINED_MODELS if name in choice.candidates), None)
    if confined and lead(found, confined) < WORTH_A_PARAMETER:
        return (
            f"The aquifer is declared {choice.declared}, so {AQUIFERS[found.result.regime]} is fitted. "
            f"The choice rests on that declaration: residuals are {_rounded(1000 * found.fit.rmse)} mm, "
            f"against {_rounded(1000 * confined.fit.rmse)} mm for confined flow."
        )
    return _feature(found)


def passed_over(result: Result, selected: Result, choice: Choice | None) -> Result:
    """The row with its reason. One that disagrees with the selected row is marked for review."""
    ratio = result.parameters["transmissivity"].value / selected.parameters["transmissivity"].value
    factor = max(ratio, 1 / ratio)
    meaning = (
        f"It gives {ratio:.2f} times the transmissivity of the selected method, {title(selected.model)}."
    )
    check = Check("agrees_with_selected", factor, AGREEMENT, factor <= AGREEMENT, meaning)
    return replace(
        result, checks=(*result.checks, check), reason=f"{_why_not(result, selected, choice)} {meaning}"
    )


def _why_not(result: Result, selected: Result, choice: Choice | None) -> str:
    name, aquifer = result.model, AQUIFERS[result.regime]
    if choice is None:
        return "Another straight line was fitted first."
    if name == choice.name:
        return "The data point to it, but the site file chooses another."
    if name not in choice.candidates:
        if name == "papadopulos_cooper" and "theis" in choice.candidates:
            return "Well storage does not show in these readings."
        assumes = (
            "" if selected.regime == "confined" else f", and does not allow for {AQUIFERS[selected.regime]}"
        )
        return f"{LEAVES_OUT[name]}{assumes}."
    if not choice.allows(name):
        better = ", although it fits better" if name == choice.contradiction else ""
        return f"It assumes {aquifer}, which the declared aquifer ({choice.declared}) rules out{better}."
    behind = lead(choice.chosen, choice.candidates[name])
    if behind > WORTH_A_PARAMETER:
        return f"It assumes {aquifer}, which explains the readings less well."
    if behind > 0 and choice.chosen.result.regime != "confined":
        return f"It assumes {aquifer}, which explains the readings nearly as well."
    return f"Allowing for {aquifer} explains no more than noise and background drift could."


def _confined(choice: Choice) -> str:
    found = choice.chosen
    v, test = found.fit.values, found.test
    if choice.contradiction:
        flow = f"The aquifer is declared {choice.declared}, so confined radial flow is fitted."
    elif all(check.passed for check in found.result.checks if check.name.startswith("misfit")):
        flow = "Confined radial flow explains the test, with no clear sign of leakage or a boundary."
    else:
        flow = "Confined radial flow fits only roughly, but no other aquifer does clearly better."
    if choice.name == "theis":
        return flow
    if choice.name == "step_drawdown":
        efficiency = found.result.parameters["efficiency"].value
        return f"{flow} The steps in rate show the well to be {efficiency:.0%} efficient at its deepest."
    casing = v.get("storage_radius", test.problem.well.casing_radius or 0)
    storage = STORAGE_TIME * casing**2 / v["transmissivity"]
    when = "throughout" if storage > test.span[1] else f"for the first {duration(storage, 2)}"
    return f"{flow} The well's own storage matters {when}."


def _feature(found: Fitted) -> str:
    v, regime = found.fit.values, found.result.regime

    def after(seconds: float) -> str:
        return f"after about {duration(seconds, 2)}" if seconds < found.test.span[1] else "late in the test"

    def reaching(name: str) -> str:
        return after(v[name] ** 2 * v["storativity"] / v["transmissivity"])

    if regime == "unconfined":
        size = _with(found, "specific_yield", " with a specific yield of about {}")
        return f"The curve flattens as the water table begins to drain: an unconfined aquifer{size}."
    if regime == "double_porosity":
        return (
            "The derivative dips as the matrix feeds the fractures, and rises again "
            f"{after(v['matrix_time'])}: double porosity."
        )
    if regime == "leaky":
        size = _with(found, "leakage_factor", ", with a leakage factor of about {} m")
        return f"The derivative falls away {reaching('leakage_factor')}: leakage through an aquitard{size}."
    where = (
        _with(found, "boundary_distance", " about {} m away") or ", at a distance that the test cannot fix"
    )
    if regime == "no_flow_boundary":
        return (
            f"The derivative rises towards double {reaching('boundary_distance')}: a no-flow boundary{where}."
        )
    return f"The derivative falls as 1/t {reaching('boundary_distance')}: a recharge boundary{where}."


def _with(found: Fitted, name: str, phrase: str) -> str:
    parameter = found.result.parameters[name]
    return "" if parameter.status == "poorly determined" else phrase.format(_rounded(parameter.value))


def _rounded(value: float) -> str:
    return f"{float(f'{value:.2g}'):,g}"
