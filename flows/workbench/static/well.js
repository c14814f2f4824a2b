// The well's sketch follows its form.

import { fieldsOf, valuesOf } from "./page.js";
import { latest, post } from "./server.js";

const form = document.getElementById("settings");
const redraw = latest(async () => {
  const { sketch } = await post("sketch", { ...valuesOf(form), fields: fieldsOf(form) });
  if (sketch) document.getElementById("sketch").innerHTML = sketch;
});
form.addEventListener("input", () => redraw());
