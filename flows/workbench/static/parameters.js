// The model's menu, and each parameter's slider, box and tick.

import { on, valuesOf } from "./page.js";

const rowOf = (element) => element.closest("[data-parameter]");
const boxOf = (row) => row.querySelector("[type=text]");
const FIGURES = 3;
// Each pair differs only by the aquifer's thickness, so holding one lets the other go.
const PAIRS = [["transmissivity", "conductivity"], ["storativity", "specific_storage"]];

function text(value) {
  const plain = value === 0 || (Math.abs(value) >= 1e-3 && Math.abs(value) < 1e6);
  return plain ? String(Number(value.toPrecision(FIGURES))) : value.toExponential(FIGURES - 1);
}

/** A parameter belongs to its model, so holding one also holds the model. */
function held(changed) {
  const fixed = {};
  const pair = PAIRS.find((names) => names.includes(changed.dataset.parameter)) ?? [];
  for (const row of document.querySelectorAll("[data-parameter]:has([type=checkbox]:checked)")) {
    if (row !== changed && pair.includes(row.dataset.parameter)) continue;
    const { size, unit, value } = valuesOf(row);
    const typed = boxOf(row).value.trim();
    if (!typed || !Number.isFinite(Number(typed))) throw new Error(`"${typed}" is not a number.`);
    // One that was held before keeps all its figures.
    const kept = row !== changed && typed === boxOf(row).defaultValue;
    fixed[row.dataset.parameter] = { value: kept ? value : Number(typed) * size, unit };
  }
  return { fixed, model: document.getElementById("sliders").dataset.model };
}

/** `change(keys, dropped)` is told of each gesture. */
export function watchParameters(change) {
  function hold(element, dropped) {
    const row = rowOf(element);
    row.querySelector("[type=checkbox]").checked = true;
    change(held(row), dropped);
  }
  on("input", "[data-parameter] [type=range]", (slider) => {
    const { log } = valuesOf(rowOf(slider));
    boxOf(rowOf(slider)).value = text(log ? 10 ** slider.valueAsNumber : slider.valueAsNumber);
    hold(slider, false);
  });
  on("change", "[data-parameter] [type=range], [data-parameter] [type=text]", (input) => hold(input, true));
  on("change", "[data-parameter] [type=checkbox]", (tick) => change(held(rowOf(tick)), true));
  on("change", "#model", (menu) => change({ model: menu.value || null, fixed: null }, true));
  on("change", "#boundaries", (menu) => change({ boundaries: menu.value || null, fixed: null }, true));
  on("click", "button[data-model]", (button) => change({ model: button.dataset.model, fixed: null }, true));
}

/** While one slider is dragged, the others follow the fit. */
export function showValues(parameters) {
  for (const row of document.querySelectorAll("[data-parameter]:not(:has([type=checkbox]:checked))")) {
    const { size, log } = valuesOf(row);
    const value = parameters[row.dataset.parameter] / size;
    if (!Number.isFinite(value)) continue;
    boxOf(row).value = text(value);
    row.querySelector("[type=range]").value = log ? Math.log10(value) : value;
  }
}

/** A slider that is drawn anew stays where it was dropped, unless its value has come near an end. */
export function keepingReach(redraw) {
  const before = [...document.querySelectorAll("[data-parameter] [type=range]")];
  redraw();
  for (const old of before) {
    const slider = document.getElementById(old.id);
    if (!slider || valuesOf(rowOf(slider)).size !== valuesOf(rowOf(old)).size) continue;
    const { value } = slider;
    const share = (value - old.min) / (old.max - old.min);
    const sameScale = valuesOf(rowOf(slider)).log === valuesOf(rowOf(old)).log;
    if (sameScale && Math.abs(share - 0.5) < 0.45) Object.assign(slider, { min: old.min, max: old.max, value });
  }
}
