// A test's charts, with the handles for its start, static level and window.

import { Handle } from "./handle.js";
import { on, valuesOf } from "../page.js";
import { Plot } from "./plot.js";
import { Record } from "./record.js";

const byId = (id) => document.getElementById(id);
const LEAST_S = 0.05; // between two times that must stay in order

export class Charts {
  /** `change(keys, dropped)` is told of each drag. */
  constructor(change) {
    this.plots = Object.fromEntries(["main", "residuals", "other"].map((id) => [id, new Plot(byId(id))]));
    this.record = new Record(byId("record"), valuesOf(byId("record")));
    const moves = (key) => (value, dropped) => change({ [key]: value }, dropped);
    const time = (key, label, bounds) => new Handle(this.record, "x", key, label, moves(key), bounds);
    const at = (key) => this.times[key].value;
    this.times = {
      end: time("end", "End", () => [(at("stop") ?? at("start")) + LEAST_S, Infinity]),
      stop: time("stop", "Pump off", () => [at("start") + LEAST_S, at("end")]),
      static: new Handle(this.record, "y", "static", "Static", moves("static")),
      start: time("start", "Start", () => [-Infinity, (at("stop") ?? at("end")) - LEAST_S]),
    };
    this.windows = ["main", "other"].map((id) => this.windowOn(id, change));
    this.tieResiduals();
    on("change", "#others", () => this.drawOther());
    on("click", "[data-view]", (button) => this.record.show(this.fit.views[button.dataset.view]));
  }

  windowOn(id, change) {
    const plot = this.plots[id];
    const moved = (_, dropped) => change({ window: [from.value, to.value] }, dropped);
    const from = new Handle(plot, "x", `${id}-from`, "Fit from", moved, () => [0, to.value - LEAST_S]);
    const to = new Handle(plot, "x", `${id}-to`, "Fit to", moved, () => [from.value + LEAST_S, Infinity]);
    return { plot, from, to };
  }

  /** `still` while something is being dragged. */
  async draw(fit, still) {
    this.fit = fit = { ...this.fit, ...fit };
    if (!still) this.listOthers();
    const figures = [["main", fit.main], ["residuals", fit.residuals]];
    await Promise.all([...figures.map(([id, figure]) => this.drawOne(id, figure, still)), this.drawOther(still)]);
    const [title, ...detail] = (fit.main?.title ?? "No readings to show").split(", ");
    byId("main-title").replaceChildren(title, Object.assign(document.createElement("small"), { textContent: detail.join(", ") }));
    if (still) return;
    for (const [key, handle] of Object.entries(this.times)) handle.set(fit.marks[key]);
    if (fit.watched && fit.watched !== this.record.query.well) {
      this.record.query.well = fit.watched;
      byId("record-title").textContent = `Record of ${fit.watched}`;
      await this.record.show((this.record.home = fit.views.test));
    }
  }

  async drawOne(id, figure, still) {
    byId(id).parentElement.classList.toggle("empty", !figure);
    if (figure) await this.plots[id].draw(figure, still);
    const ends = this.windows.find(({ plot }) => plot === this.plots[id]);
    if (still || !ends) return;
    const [from, to] = (figure?.axes.x.elapsed && this.fit.marks.window) || [null, null];
    ends.from.set(from);
    ends.to.set(to);
  }

  listOthers() {
    const menu = byId("others");
    const chosen = menu.value;
    const titles = this.fit.others.map(({ title }) => title);
    menu.replaceChildren(...titles.map((title) => new Option(title, title, false, title === chosen)));
    menu.hidden = !titles.length;
  }

  drawOther(still = false) {
    const menu = byId("others");
    const figure = this.fit.others.find(({ title }) => title === menu.value);
    return still && !figure ? null : this.drawOne("other", figure, still);
  }

  tieResiduals() {
    const { main, residuals } = this.plots;
    const range = (plot) => plot.element.layout.xaxis.range;
    const follow = () => {
      if (!main.axes || !residuals.axes || String(range(main)) === String(range(residuals))) return;
      Plotly.relayout(residuals.element, { "xaxis.range": [...range(main)] });
    };
    [main, residuals].forEach((plot) => plot.listeners.push(follow));
  }
}
