// A Plotly chart that is spoken to in SI: seconds and metres in, pixels out, and back.

const CONFIG = { displayModeBar: false, scrollZoom: true, showTips: false, doubleClick: false };

const toAxis = (axis, value) => (axis.scale === "log" ? Math.log10(value / axis.unit) : value / axis.unit);
const fromAxis = (axis, value) => (axis.scale === "log" ? 10 ** value : value) * axis.unit;

/** Plotly's dates are clock readings without a zone, which may stop at the day, hour or minute. */
function fromDate(axis, text) {
  const whole = text.replace(" ", "T") + "0000-01-01T00:00:00".slice(text.length);
  return Date.parse(`${whole}Z`) / 1000 - axis.offset;
}

const isZoom = (change) => Object.keys(change).some((key) => /^[xy]axis\.range\[/.test(key));

function keyItem({ label, colour, sign, dashed }) {
  const item = document.createElement("span");
  const mark = Object.assign(document.createElement("i"), { textContent: sign });
  mark.className = sign ? "" : dashed ? "line dashed" : "line";
  mark.style.color = colour;
  item.append(mark, label);
  return item;
}

export class Plot {
  constructor(element) {
    this.element = element;
    this.listeners = [];
    this.key = Object.assign(document.createElement("div"), { className: "key" });
    element.parentElement.after(this.key);
  }

  /** With `still`, the axes stay as they are, so that the chart does not slide from under a drag. */
  async draw(figure, still = false) {
    const first = !this.axes;
    const layout = structuredClone(figure.layout);
    const kept = !first && (still || this.zoomed) && figure.title === this.figure.title;
    for (const name of kept ? ["xaxis", "yaxis"] : []) {
      const was = this.element.layout[name];
      if (was.type === layout[name].type && was.title.text === layout[name].title.text) layout[name].range = was.range;
    }
    this.zoomed &&= kept;
    this.figure = figure;
    this.axes = figure.axes;
    if (!still) this.key.replaceChildren(...figure.key.map(keyItem));
    await Plotly.react(this.element, figure.data, layout, CONFIG);
    if (first) this.watch();
    this.moved();
  }

  watch() {
    const { element } = this;
    element.on("plotly_afterplot", () => this.moved());
    element.on("plotly_relayout", (change) => isZoom(change) && this.wasZoomed());
    element.on("plotly_doubleclick", () => this.reset());
    new ResizeObserver(() => element.layout && element.offsetParent && Plotly.Plots.resize(element)).observe(element);
  }

  /** A view that a person chose outlasts the next fit. */
  wasZoomed() {
    this.zoomed = true;
  }

  reset() {
    this.zoomed = false;
    return this.draw(this.figure);
  }

  moved() {
    this.listeners.forEach((listener) => listener());
  }

  /** A place on axis "x" or "y", as Plotly gives it in a range or an event, in SI. */
  read(name, value) {
    const axis = this.axes[name];
    return axis.scale === "date" ? fromDate(axis, value) : fromAxis(axis, value);
  }

  range(name) {
    return this.element.layout[`${name}axis`].range.map((value) => this.read(name, value));
  }

  /** The plotting area, in pixels within the element. */
  get area() {
    const { l, r, t, b } = this.element.layout.margin;
    return { x: [l, this.element.clientWidth - r], y: [this.element.clientHeight - b, t] };
  }

  /** How far along the axis a value lies: 0 at its first end and 1 at its last. */
  share(name, value) {
    const [first, last] = this.range(name).map((end) => toAxis(this.axes[name], end));
    return (toAxis(this.axes[name], value) - first) / (last - first);
  }

  valueAt(name, share) {
    const [first, last] = this.range(name).map((end) => toAxis(this.axes[name], end));
    return fromAxis(this.axes[name], first + share * (last - first));
  }
}
