// Who signs, and with what comment. The name is asked for once, and kept for as long as the tab is open.

import { fieldsOf, on, open } from "./page.js";

/** Gives `sign` the name and comment. With `quickly`, a name that is known is not asked for again. */
export async function withSignature(count, sign, quickly = false, comment = "") {
  const name = sessionStorage.getItem("name") ?? "";
  if (name && quickly) return sign({ name });
  const form = open("signing", { name, comment });
  form.querySelector("h2").textContent = count === 1 ? "Sign this test" : `Sign ${count} tests`;
  form.signs = async () => {
    const signature = fieldsOf(form);
    sessionStorage.setItem("name", signature.name);
    await sign(signature);
    form.closest("dialog").close();
  };
}

on("submit", "#signing form", (form, event) => {
  event.preventDefault();
  return form.signs();
});
