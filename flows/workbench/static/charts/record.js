// A well's record, which asks for its readings afresh whenever it is zoomed or panned.

import { Plot } from "./plot.js";
import { get, latest } from "../server.js";
import { complain } from "../status.js";

export class Record extends Plot {
  /** `query` names the site and the well, and may ask for `raw` values or for `flagged` ones in view. */
  constructor(element, query) {
    super(element);
    this.query = query;
    this.dragmode = "pan";
    this.load = latest(async (span, overtaken) => {
      const asked = span ? { first: span[0], last: span[1] } : {};
      const figure = await get("readings", { ...this.query, ...asked });
      if (overtaken() || this.turning || !element.isConnected) return;
      figure.layout.dragmode = this.dragmode;
      this.span = span;
      this.note = figure.note;
      await this.draw(figure);
    });
  }

  /** With no span, the whole record. */
  show(span = null) {
    return this.load(span).catch(complain);
  }

  watch() {
    super.watch();
    // Readings that arrive in mid-pan are for a view that has been left.
    this.element.on("plotly_relayouting", () => (this.turning = true));
    this.element.on("plotly_relayout", () => (this.turning = false));
  }

  wasZoomed() {
    this.show(this.range("x"));
  }

  reset() {
    return this.show(this.home);
  }

  zoom(factor) {
    const [first, last] = this.range("x");
    const [middle, half] = [(first + last) / 2, (last - first) / 2 / factor];
    return this.show([middle - half, middle + half]);
  }
}
