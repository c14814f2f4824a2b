// A named line on a chart, which is dragged, or nudged with the arrow keys.

const clamp = (value, low, high) => Math.min(Math.max(value, low), high);
const NUDGES = { ArrowLeft: -1, ArrowDown: -1, ArrowRight: 1, ArrowUp: 1 };
const NUDGE = 1 / 200; // of the axis

export class Handle {
  /** `moved(value, dropped)` is called all through a drag. `bounds()` gives the least and most it may be. */
  constructor(plot, axis, name, label, moved, bounds = () => [-Infinity, Infinity]) {
    Object.assign(this, { plot, axis, moved, bounds, value: null, held: false });
    const element = (this.element = document.createElement("div"));
    Object.assign(element, { className: `handle ${axis}`, id: `handle-${name}`, tabIndex: 0, hidden: true });
    element.title = `Drag to move: ${label.toLowerCase()}`;
    element.append(Object.assign(document.createElement("span"), { textContent: label }));
    plot.element.parentElement.append(element);
    plot.listeners.push(() => this.place());
    element.addEventListener("pointerdown", (event) => this.grab(event));
    element.addEventListener("keydown", (event) => {
      if (!(event.key in NUDGES)) return;
      event.preventDefault();
      this.move(this.share + NUDGES[event.key] * NUDGE, true);
    });
  }

  /** One that lies beyond the view waits at its edge. */
  get share() {
    return clamp(this.plot.share(this.axis, this.value) || 0, 0, 1);
  }

  set(value) {
    if (this.held) return;
    this.value = value;
    this.place();
  }

  place() {
    this.element.hidden = this.value === null || !this.plot.axes;
    if (this.element.hidden) return;
    const { x, y } = this.plot.area;
    const [first, last] = this.plot.area[this.axis];
    const at = first + this.share * (last - first);
    const box = this.axis === "x" ? { left: at, top: y[1], height: y[0] - y[1] } : { top: at, left: x[0], width: x[1] - x[0] };
    for (const [side, pixels] of Object.entries(box)) this.element.style[side] = `${pixels}px`;
    this.element.classList.toggle("beyond", this.share === 0 || this.share === 1);
  }

  move(share, dropped) {
    this.value = clamp(this.plot.valueAt(this.axis, clamp(share, 0, 1)), ...this.bounds());
    this.place();
    this.moved(this.value, dropped);
  }

  grab(down) {
    const pointer = this.axis === "x" ? "clientX" : "clientY";
    const [first, last] = this.plot.area[this.axis];
    const from = this.share;
    const shareAt = (event) => from + (event[pointer] - down[pointer]) / (last - first);
    const drag = new AbortController();
    const listen = (type, listener) => this.element.addEventListener(type, listener, { signal: drag.signal });
    this.element.setPointerCapture(down.pointerId);
    listen("pointermove", (event) => {
      this.held ||= event[pointer] !== down[pointer];
      if (this.held) this.move(shareAt(event), false);
    });
    listen("lostpointercapture", () => {
      drag.abort();
      const dragged = this.held;
      this.held = false;
      if (dragged) this.moved(this.value, true);
    });
  }
}
