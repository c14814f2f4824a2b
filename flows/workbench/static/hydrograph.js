// A well's hydrograph, and marking a stretch of it as a test.

import { on, open, valuesOf } from "./page.js";
import { Record } from "./charts/record.js";
import { get } from "./server.js";
import { complain } from "./status.js";

const element = document.getElementById("hydrograph");
const well = valuesOf(element);
const record = new Record(element, { ...well });

async function mark(selection) {
  if (!selection?.range) return;
  const [first, last] = selection.range.x.map((end) => record.read("x", end)).sort((a, b) => a - b);
  record.show(record.span); // which clears the selection
  open("marking", await get("stretch", { ...well, first, last }));
}

on("change", "[name=mode]", (radio) => {
  record.dragmode = radio.value;
  Plotly.relayout(element, { dragmode: radio.value });
});
on("change", "[data-option]", (box) => {
  record.query[box.dataset.option] = box.checked;
  record.show(record.span);
});
on("click", "[data-zoom]", (button) => record.zoom(Number(button.dataset.zoom)));
on("click", "[data-span]", (button) => record.show(JSON.parse(button.dataset.span)));

// The view is kept in the address, so that it outlasts a change to the site file.
record.listeners.push(() => {
  document.getElementById("note").textContent = record.note;
  history.replaceState(null, "", `#${record.span ?? ""}`);
});
const kept = location.hash.slice(1).split(",").map(Number);
await record.show(kept.length === 2 && kept[0] < kept[1] ? kept : null);
element.on("plotly_selected", (selection) => mark(selection).catch(complain));
element.on("plotly_click", ({ points }) => points[0].customdata && location.assign(points[0].customdata));
