// The top bar: whether the results are up to date, what can be undone, and what went wrong.

import { get } from "./server.js";

const BUSY_MS = 200;
const IDLE_MS = 4000;
const line = document.getElementById("status");
const undo = document.getElementById("undo");
const stale = document.getElementById("stale");
let shown = document.body.dataset.results;
const waiting = [];
const undoable = { saved: null, unsaved: null };
let touched = false;
let timer;

/** Resolves once every change so far has been run. */
export function settled() {
  document.body.classList.add("waiting");
  return new Promise((resolve) => {
    waiting.push(resolve);
    poll();
  });
}

export function offerUndo(unsaved) {
  undoable.unsaved = unsaved;
  const what = unsaved ?? undoable.saved;
  undo.disabled = !what;
  undo.title = what ? `Undo ${what} (Ctrl+Z)` : "Nothing to undo";
}

export function complain(error, near) {
  const box = near?.querySelector(".error") ?? document.getElementById("complaint");
  const parts = error.message.split("`").map((text, index) => {
    return Object.assign(document.createElement(index % 2 ? "code" : "span"), { textContent: text });
  });
  box.replaceChildren(...parts);
  box.hidden = false;
  box.scrollIntoView({ block: "nearest" });
}

/** A page that can follow new results in place says so by cancelling the event. */
function refresh(results) {
  shown = results;
  if (!dispatchEvent(new Event("results", { cancelable: true }))) return;
  if (touched) stale.hidden = false;
  else location.reload();
}

async function poll() {
  const asked = waiting.length;
  const status = await get("status").catch((error) => ({ error: error.message, gone: true }));
  line.textContent = status.doing ?? (status.error ? "Not up to date" : "");
  line.className = status.doing ? "busy" : "";
  if (status.error) complain(new Error(status.error));
  if (status.gone) return document.body.classList.remove("waiting");
  undoable.saved = status.undo;
  offerUndo(undoable.unsaved);
  document.getElementById("queued").textContent = status.queued || "";
  if (!status.doing && asked) waiting.splice(0, asked).forEach((resolve) => resolve());
  else if (!status.doing && status.results !== shown) refresh(status.results);
  clearTimeout(timer);
  timer = setTimeout(poll, status.doing || waiting.length ? BUSY_MS : IDLE_MS);
}

for (const type of ["pointerdown", "keydown", "wheel"]) {
  addEventListener(type, () => (touched = true), { capture: true, passive: true });
}
addEventListener("saved", poll);
stale.addEventListener("click", () => location.reload());
document.getElementById("complaint").addEventListener("click", (event) => (event.currentTarget.hidden = true));
poll();
