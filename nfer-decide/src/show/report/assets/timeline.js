// What the mouse, the keyboard and the buttons do to the timeline.

const NARROWEST = 4;

class Timeline {
  constructor(onLabelClick) {
    this.box = $("#lanes");
    this.canvas = $("#lanes canvas");
    this.plot = new Plot(this.canvas);
    this.onLabelClick = onLabelClick;
    this.widest = Math.max(duration, NARROWEST);
    this.hovered = null;
    this.drag = null;
    this.listen();
    offerSplits((split) => this.split(split));
    this.showAll();
    this.resize();
  }

  listen() {
    fill(this.canvas, {
      pointerdown: (event) => this.press(event),
      pointermove: (event) => this.move(event),
      pointerup: (event) => this.release(event),
      pointercancel: () => (this.drag = null),
      pointerleave: () => this.hover([]),
      keydown: (event) => this.key(event),
    }, []);
    this.canvas.addEventListener("wheel", (event) => this.wheel(event), { passive: false });
    this.box.addEventListener("scroll", () => this.repaint());
    $("#zoom-in").onclick = () => this.zoom(0.5);
    $("#zoom-out").onclick = () => this.zoom(2);
    $("#zoom-all").onclick = () => this.showAll();
    $("#zoom-selection").onclick = () => this.showSelection();
    window.addEventListener("resize", () => this.resize());
    new ResizeObserver(() => this.box.clientWidth !== this.plot.width && this.resize()).observe(this.box);
    matchMedia("(prefers-color-scheme: dark)").addEventListener("change", () => this.repaint());
    selection.listeners.push((interval) => this.reveal(interval));
  }

  split(split) {
    this.plot.tracks = allTracks(split);
    this.resize();
    const first = this.plot.tracks.find((track) => track.lane === split?.lane);
    if (first) this.box.scrollTop = first.top - AXIS;
  }

  /** The canvas is never taller than its box; an empty block below it makes the box scroll. */
  resize() {
    const { scrollTop } = this.box;
    this.plot.arrange(this.box.clientWidth);
    const height = Math.min(this.plot.fullHeight, Math.max(Math.floor(window.innerHeight * 0.7), 200));
    this.box.style.height = `${height}px`;
    $("#lanes-rest").style.height = `${this.plot.fullHeight - height}px`;
    this.plot.resize(this.box.clientWidth, height);
    this.box.scrollTop = scrollTop;
    this.paint();
  }

  repaint() {
    this.frame ??= requestAnimationFrame(() => {
      this.frame = null;
      this.paint();
    });
  }

  paint() {
    this.plot.scroll = this.box.scrollTop;
    this.plot.paint(this.hovered);
  }

  show(from, span) {
    const { plot } = this;
    plot.span = span;
    plot.from = Math.min(Math.max(from, 0), this.widest - span);
    const [start, end] = [plot.from, plot.from + span].map((distance) => epoch + BigInt(Math.round(Math.min(distance, duration))));
    const share = span < this.widest && tick ? `, which is ${lengthText(end - start)} of ${lengthText(BigInt(duration))}` : "";
    $("#range").textContent = duration > 0
      ? `Showing ${timeText(start)} to ${timeText(end, start)}${share}`
      : intervals.length > 0 ? `Every interval is at time ${timeText(epoch)}.` : "There are no intervals.";
    this.repaint();
  }

  showAll() {
    this.show(0, this.widest);
  }

  /** A float cannot tell neighbouring ticks of a very long trace apart, so zooming stops earlier. */
  possible(span) {
    return Math.min(Math.max(span, NARROWEST, duration * 1e-13), this.widest);
  }

  showSelection() {
    let [from, to] = [Infinity, 0];
    for (const step of selection.lit) [from, to] = [Math.min(from, step.from), Math.max(to, waitedUntil(step))];
    // Whole seconds keep the range readable, and one instant is shown with its neighbours.
    const margin = to > from ? (to - from) * 0.15 : duration / 200;
    const grain = report.dates && margin * Number(tick) > 1e9 ? Math.max(1e9 / Number(tick), 1) : 1;
    const span = this.possible(to - from + 2 * Math.ceil(margin / grain) * grain);
    this.show((from + to - span) / 2, span);
  }

  /** Brings an interval that was chosen elsewhere into view. */
  reveal(interval) {
    const { plot, box } = this;
    $("#zoom-selection").disabled = !interval;
    this.repaint();
    if (!interval) return;
    if (interval.to < plot.timeAt(plot.gutter) || interval.from > plot.timeAt(plot.width)) this.showSelection();
    plot.scroll = box.scrollTop;
    const y = plot.y(interval.track, interval.row);
    if (y < AXIS || y > plot.height) box.scrollTop += y - plot.height / 2;
  }

  zoom(factor, around = this.plot.from + this.plot.span / 2) {
    const { from, span } = this.plot;
    const next = this.possible(span * factor);
    this.show(around - ((around - from) * next) / span, next);
  }

  pan(pixels) {
    this.show(this.plot.from + pixels / this.plot.scale, this.plot.span);
  }

  wheel(event) {
    const { plot } = this;
    const unit = event.deltaMode === WheelEvent.DOM_DELTA_PIXEL ? 1 : 30;
    const sideways = event.shiftKey || Math.abs(event.deltaX) > Math.abs(event.deltaY);
    const nothingToDo = duration === 0 || (plot.span === this.widest && event.deltaY > 0);
    if (plot.isOnLabel(event.offsetX, event.offsetY) || nothingToDo) return;
    event.preventDefault();
    this.hover([]);
    if (sideways) this.pan((event.deltaX || event.deltaY) * unit);
    else this.zoom(Math.exp(event.deltaY * unit * (event.ctrlKey ? 0.01 : 0.003)), plot.timeAt(event.offsetX));
  }

  key(event) {
    const action = {
      ArrowLeft: () => this.pan(-100),
      ArrowRight: () => this.pan(100),
      "+": () => this.zoom(0.5),
      "=": () => this.zoom(0.5),
      "-": () => this.zoom(2),
      0: () => this.showAll(),
      Escape: () => selection.set(null),
    }[event.key];
    if (!action || event.ctrlKey || event.metaKey || event.altKey) return;
    event.preventDefault();
    action();
  }

  press(event) {
    if (event.button !== 0) return;
    this.canvas.setPointerCapture(event.pointerId);
    this.drag = { x: event.clientX, y: event.clientY, moved: false };
  }

  move(event) {
    const { drag } = this;
    if (!drag) return this.hover(this.plot.intervalsAt(event.offsetX, event.offsetY), event);
    const [dx, dy] = [drag.x - event.clientX, drag.y - event.clientY];
    if (!drag.moved && Math.hypot(dx, dy) < 4) return;
    this.drag = { x: event.clientX, y: event.clientY, moved: true };
    this.hover([]);
    this.box.scrollTop += dy;
    this.pan(dx);
  }

  release({ offsetX, offsetY }) {
    const isClick = this.drag && !this.drag.moved;
    this.drag = null;
    if (!isClick) return;
    const track = this.plot.trackAt(offsetY);
    if (!this.plot.isOnLabel(offsetX, offsetY)) selection.set(this.plot.intervalsAt(offsetX, offsetY)[0] ?? null);
    else if (track) this.onLabelClick(track.lane);
  }

  hover(near, event) {
    const [interval = null] = near;
    const tooltip = $("#tooltip");
    if (interval !== this.hovered) this.repaint();
    this.hovered = interval;
    this.canvas.style.cursor = interval ? "pointer" : this.drag ? "grabbing" : "grab";
    tooltip.hidden = !interval;
    if (!interval) return;
    const others = near.length > 1 ? `, and ${digits(near.length - 1)} more here` : "";
    tooltip.replaceChildren(
      html("div", {}, nameTag(interval.name), ` ${periodText(interval)}${lengthNote(interval)}`),
      ...interval.map.slice(0, 40).map((entry) => html("div", {}, ...entryTags(entry))),
      quiet(originText(interval) + others),
    );
    const beside = (at, size, room) => Math.max(at + size + 24 > room ? at - size - 12 : at + 12, 0);
    tooltip.style.left = "0";
    const { offsetWidth, offsetHeight } = tooltip;
    tooltip.style.left = `${beside(event.clientX, offsetWidth, window.innerWidth)}px`;
    tooltip.style.top = `${beside(event.clientY, offsetHeight, window.innerHeight)}px`;
  }
}
