// What every page does: forms and buttons that write to the site file, dialogs, downloads and keys.
//
// data-save="path"   a form or button that writes; data-values holds what it sends besides its fields
// data-open="id"     a button that opens a dialog; data-values fills the dialog's fields
// data-key="a"       the keys that press it
// data-find          a form that is sent whenever a field changes

import { request, save } from "./server.js";
import { complain, settled } from "./status.js";

export const valuesOf = (element) => JSON.parse(element.dataset.values ?? "{}");
export const fieldsOf = (form) => Object.fromEntries(new FormData(form));

/** Listen on elements that may not be there yet. What the listener throws is shown. */
export function on(type, selector, listener) {
  document.addEventListener(type, async (event) => {
    const element = event.target.closest?.(selector);
    if (!element) return;
    try {
      await listener(element, event);
    } catch (error) {
      complain(error, element.closest("form"));
    }
  });
}

export function open(id, values = {}) {
  const dialog = document.getElementById(id);
  const form = dialog.querySelector("form");
  form.reset();
  form.querySelector(".error").hidden = true;
  for (const [name, value] of Object.entries(values)) form.elements[name].value = value;
  dialog.showModal();
  return form;
}

async function saveAndShow(path, element, body) {
  const answer = await save(path, body);
  element.closest("dialog")?.close();
  await settled();
  if (answer.then) location.assign(answer.then);
  else location.reload();
}

on("submit", "form[data-save]", (form, event) => {
  event.preventDefault();
  return saveAndShow(form.dataset.save, form, { ...valuesOf(form), fields: fieldsOf(form) });
});
on("click", "button[data-save]", (button) => saveAndShow(button.dataset.save, button, valuesOf(button)));
on("click", "#undo", (button) => {
  if (dispatchEvent(new Event("undo", { cancelable: true }))) return saveAndShow("undo", button);
});
on("click", "[data-open]", (button) => open(button.dataset.open, valuesOf(button)));
on("click", "[data-close]", (button) => button.closest("dialog").close());
on("change", "form[data-find]", (form) => form.submit());

on("click", "a[download]", async (link, event) => {
  if (link.href.startsWith("blob:")) return;
  event.preventDefault(); // so that a refusal is shown here, and is not saved as the file
  link.classList.add("busy");
  try {
    const file = URL.createObjectURL(await (await request(link.href)).blob());
    Object.assign(document.createElement("a"), { href: file, download: link.download }).click();
  } finally {
    link.classList.remove("busy");
  }
});

document.addEventListener("keydown", (event) => {
  const typing = event.target.matches("textarea, select, input:not([type=checkbox], [type=radio], [type=range])");
  const native = event.key.startsWith("Arrow") ? "input" : event.key === "Enter" ? "a, button, summary" : null;
  if (typing || event.altKey || document.querySelector("dialog[open], .waiting")) return;
  if (native && event.target.matches(native)) return;
  const key = (event.ctrlKey || event.metaKey ? "Ctrl+" : "") + event.key;
  const pressed = [...document.querySelectorAll("[data-key]")].findLast(
    (element) => element.dataset.key.split(" ").includes(key) && !element.disabled && element.offsetParent,
  );
  if (!pressed) return;
  event.preventDefault();
  if (event.repeat && !("repeats" in pressed.dataset)) return; // a key held down must not sign the whole queue
  pressed.focus({ preventScroll: true });
  pressed.click();
  if (!pressed.matches("input")) pressed.blur();
});
