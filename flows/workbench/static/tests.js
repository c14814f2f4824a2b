// The list of tests: tick some, and sign them together.

import { on, valuesOf } from "./page.js";
import { save } from "./server.js";
import { withSignature } from "./signing.js";
import { settled } from "./status.js";

const boxes = [...document.querySelectorAll("tbody [type=checkbox]")];
const ticked = () => boxes.filter((box) => box.checked);
const button = document.getElementById("sign");

on("change", "[type=checkbox]", (changed) => {
  if (changed.id === "all") boxes.forEach((box) => (box.checked = changed.checked));
  button.disabled = !ticked().length;
  button.textContent = ticked().length ? `Sign ${ticked().length}…` : "Sign…";
});

on("click", "#sign", () =>
  withSignature(ticked().length, async (signature) => {
    await save("sign", { ...signature, tests: ticked().map(valuesOf) });
    settled().then(() => location.reload());
  }),
);
