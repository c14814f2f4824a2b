// A test's page. Gestures gather in a draft, which is fitted at once and written only when it is kept.

import { Charts } from "./charts/fit.js";
import { fieldsOf, on, valuesOf } from "./page.js";
import { keepingReach, showValues, watchParameters } from "./parameters.js";
import { latest, post, save } from "./server.js";
import { withSignature } from "./signing.js";
import { complain, offerUndo, settled } from "./status.js";

const page = document.getElementById("test");
const test = valuesOf(page);
const history = []; // the drafts before this one, for Undo
let draft = {};
let fit;
let fitted = Promise.resolve();

const refit = latest(async (changes, dragging, overtaken) => {
  // In mid-drag only the model on show is fitted. Its rivals and the verdict follow the drop.
  const shown = dragging ? { only: fit.model, boundaries: fit.boundaries } : {};
  const answer = await post("fit", { ...test, changes, ...shown });
  if (dragging) showValues(answer.parameters ?? {});
  else if (overtaken()) return;
  else showParts((fit = answer).parts);
  await charts.draw(answer, dragging);
  if (!dragging && !overtaken()) page.classList.remove("fitting");
});

function showParts(parts) {
  const focus = document.activeElement.id;
  const opened = [...document.querySelectorAll("details[open]")].map(({ id }) => id);
  keepingReach(() => Object.entries(parts).forEach(([id, html]) => (document.getElementById(id).innerHTML = html)));
  opened.forEach((id) => document.getElementById(id)?.setAttribute("open", ""));
  document.getElementById(focus)?.focus({ preventScroll: true });
  document.getElementById("complaint").hidden = true;
}

function show(changes, dragging = false) {
  page.classList.add("fitting");
  offerUndo(history.length ? "the last change to this test" : null);
  return (fitted = refit(changes, dragging));
}

async function change(keys, dropped = true) {
  if (!dropped) return show({ ...draft, ...keys }, true).catch(() => {}); // the drop says what is wrong
  history.push(draft);
  draft = { ...draft, ...keys };
  try {
    await show(draft);
  } catch (error) {
    await back();
    throw error;
  }
}

function back() {
  draft = history.pop() ?? {};
  return show(draft);
}

function forget() {
  history.length = 0;
  draft = {};
}

async function write(path, body = {}) {
  await fitted;
  await save(path, { ...test, changes: draft, ...body });
  forget();
}

const next = () => document.querySelector("[rel=next]")?.href ?? page.dataset.list;

/** Signs the result that was on show when the button was pressed, and no other. */
function sign(quickly, then) {
  const { fingerprint, comment } = fit;
  async function signed(signature) {
    await fitted;
    if (fit.fingerprint !== fingerprint) throw new Error("The fit has moved since you asked to sign. Look at it again first.");
    await write("sign", { ...signature, tests: [{ ...test, fingerprint, changes: draft }] });
    await then();
  }
  return withSignature(1, signed, quickly, comment);
}

const gesture = (keys, dropped) => change(keys, dropped).catch(complain);
const charts = new Charts(gesture);
watchParameters(gesture);

// Undo takes back the last gesture, and only when there is none, the last change to the site file.
addEventListener("undo", (event) => {
  if (!history.length) return;
  event.preventDefault();
  back().catch(complain);
});
on("click", "#discard", () => (forget(), show(draft)));
on("click", "#keep", async () => {
  const provisional = document.getElementById("provisional");
  await write("keep");
  if (provisional) await settled().then(() => location.reload());
  else await show(draft);
});
on("click", "[data-clear]", (button) => change({ [button.dataset.clear]: null }));
on("click", "#sign", () => sign(false, () => show(draft)));
on("click", "#accept", () => sign(true, () => location.assign(next())));
on("click", "#unsign", () => write("unsign").then(() => show(draft)));
on("click", "#strike", async () => {
  await write("strike");
  await settled();
  location.assign(next());
});

document.getElementById("pdf").addEventListener("click", (event) => {
  if (!fit?.unsaved) return;
  event.preventDefault();
  event.stopPropagation();
  complain(new Error("Keep or discard your changes first: the PDF shows what the site file says."));
});

on("click", "#add-rate", () => {
  const rows = document.querySelector("#rates tbody");
  rows.append(rows.lastElementChild.cloneNode(true));
  rows.lastElementChild.querySelectorAll("input").forEach((input) => (input.value = ""));
  rows.lastElementChild.querySelector("input").focus();
});
on("submit", "#describing form", async (form, event) => {
  event.preventDefault();
  const edited = (input) => input.value !== (input.defaultValue ?? input.querySelector("[selected]")?.value);
  const typed = Object.entries(fieldsOf(form)).filter(([name]) => edited(form.elements[name]));
  const keys = Object.fromEntries(typed.map(([name, value]) => [name, value || null]));
  const rows = [...form.querySelectorAll("#rates tbody tr")].map((row) => [...row.querySelectorAll("input")]);
  if (rows.flat().some(edited)) {
    const rates = rows.map((row) => row.map(({ value }) => value.trim())).filter((row) => row.some(Boolean));
    Object.assign(keys, { rates: rates.length ? rates : null, start: null, stop: null });
  }
  await post("fit", { ...test, changes: { ...draft, ...keys } }); // so that a slip is shown in the form
  form.closest("dialog").close();
  await change(keys);
});

addEventListener("results", (event) => {
  event.preventDefault();
  if (!page.matches(".fitting, :has(:active, [type=text]:focus)") && !document.querySelector("dialog[open], .waiting")) {
    show(draft).catch(complain);
  }
});
addEventListener("beforeunload", (event) => fit?.unsaved && history.length && event.preventDefault());
show(draft).catch(complain);
