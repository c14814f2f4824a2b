// The queue: one item is shown beside the list, and keys deal with it without waiting for the run.

import { on, valuesOf } from "./page.js";
import { Record } from "./charts/record.js";
import { save } from "./server.js";
import { withSignature } from "./signing.js";

const items = [...document.querySelectorAll("#items li")];
const pane = document.getElementById("item");
let current;

function show(item) {
  current?.removeAttribute("aria-current");
  current = item;
  item.setAttribute("aria-current", "true");
  item.scrollIntoView({ block: "nearest" });
  pane.querySelectorAll(".plot").forEach((plot) => Plotly.purge(plot));
  pane.replaceChildren(item.querySelector("template").content.cloneNode(true));
  pane.scrollTop = 0;
  if (item.dataset.done) pane.querySelectorAll("[data-act]").forEach((button) => button.remove());
  const chart = pane.querySelector(".plot");
  if (chart) new Record(chart, valuesOf(chart)).show(JSON.parse(chart.dataset.span));
}

function step(by) {
  const next = items[items.indexOf(current) + by];
  if (next) show(next);
  else document.querySelector(by > 0 ? "[rel=next]" : "[rel=prev]")?.click();
}

async function act(button, extra = {}) {
  const item = current;
  await save(button.dataset.act, { ...valuesOf(button), ...extra });
  item.dataset.done = button.dataset.done;
  if (item === current) show(items[items.indexOf(item) + 1] ?? item);
}

on("click", "#items li", show);
on("dblclick", "#items li", () => pane.querySelector("[data-key=Enter]")?.click());
on("click", "[data-step]", (button) => step(Number(button.dataset.step)));
on("click", "[data-act]", (button) =>
  button.dataset.act === "sign" ? withSignature(1, (signature) => act(button, signature), true) : act(button),
);
if (items.length) show(items[0]);
