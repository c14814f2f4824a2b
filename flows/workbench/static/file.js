// A file's preview, which follows its form before anything is saved.

import { fieldsOf, on, valuesOf } from "./page.js";
import { Plot } from "./charts/plot.js";
import { address, latest, request } from "./server.js";

function draw() {
  const element = document.getElementById("preview");
  if (element) new Plot(element).draw(valuesOf(element));
}

const reread = latest(async (form) => {
  const response = await request(address("file", { ...valuesOf(form), ...fieldsOf(form) }));
  const page = new DOMParser().parseFromString(await response.text(), "text/html");
  document.querySelectorAll(".plot").forEach((plot) => Plotly.purge(plot));
  document.getElementById("reading").replaceWith(page.getElementById("reading"));
  draw();
});

on("change", "#settings", (form) => reread(form));
draw();
