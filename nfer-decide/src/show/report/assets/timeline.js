// What the mouse, the keyboard and the buttons do to the timeline.

/** The fewest ticks that can be shown. */
const NARROWEST = 4;
/** The keys that a tooltip lists. */
const MOST_ENTRIES = 12;

class Timeline {
  constructor() {
    this.box = $("#lanes");
    this.canvas = $("#lanes canvas");
    this.plot = new Plot(this.canvas);
    this.widest = Math.max(duration, NARROWEST);
    this.hovered = null;
    this.drag = null;
    this.listen();
    this.plot.span = this.widest;
    splits.forEach(({ text }, index) => $("#split").append(html("option", { value: index }, shorten(text, 60))));
    $("#split").hidden = splits.length === 0;
    panels.push((changed) => this.draw(changed));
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
    $("#split").onchange = ({ target }) => choose({ split: splits[target.value] ?? null, track: null });
    $("#zoom-all").onclick = () => this.showAll();
    $("#zoom-selection").onclick = () => this.showSelection();
    window.addEventListener("resize", () => this.resize());
    new ResizeObserver(() => this.box.clientWidth !== this.plot.width && this.resize()).observe(this.box);
    matchMedia("(prefers-color-scheme: dark)").addEventListener("change", () => this.repaint());
  }

  draw(changed) {
    const { split, selected, tracks } = view;
    $("#split").value = split ? splits.indexOf(split) : "";
    $("#zoom-selection").disabled = !selected;
    if (changed("tracks")) {
      this.plot.tracks = tracks;
      this.resize();
      if (split) this.box.scrollTop = tracks.find((track) => track.lane === split.lane).top - AXIS;
    }
    if (changed("rows")) {
      this.plot.kept = view.rows.length < view.listed.length ? new Set(view.rows) : null;
      $("#faint").hidden = !this.plot.kept;
    }
    if (selected && changed("tracks", "selected")) this.reveal(selected);
    this.repaint();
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
    const [start, end] = this.range();
    const share = span < this.widest && tick ? `, which is ${lengthText(end - start)} of ${lengthText(BigInt(duration))}` : "";
    $("#range").textContent = duration > 0
      ? `Showing ${timeText(start)} to ${timeText(end, start)}${share}`
      : intervals.length > 0 ? `Every interval is at time ${timeText(epoch)}.` : "There are no intervals.";
    this.repaint();
    saveAddressSoon();
  }

  /** The first and the last timestamp that are shown. */
  range() {
    const { from, span } = this.plot;
    return [from, from + span].map((distance) => epoch + BigInt(Math.round(Math.min(distance, duration))));
  }

  showRange([start, end]) {
    this.show(Number(start - epoch), this.possible(Number(end - start)));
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
    for (const step of view.lit) [from, to] = [Math.min(from, step.from), Math.max(to, waitedUntil(step))];
    // Whole seconds keep the range readable, and one instant is shown with its neighbours.
    const margin = to > from ? (to - from) * 0.15 : duration / 200;
    const grain = report.dates && margin * Number(tick) > 1e9 ? Math.max(1e9 / Number(tick), 1) : 1;
    const span = this.possible(to - from + 2 * Math.ceil(margin / grain) * grain);
    this.show((from + to - span) / 2, span);
  }

  /** Brings an interval that was chosen elsewhere into view. */
  reveal(interval) {
    const { plot, box } = this;
    if (interval.to < plot.timeAt(plot.gutter) || interval.from > plot.timeAt(plot.width)) this.showSelection();
    plot.scroll = box.scrollTop;
    const y = plot.y(interval.track, interval.row);
    // The track's label and the interval's row must both be in sight.
    const top = interval.track.top - plot.scroll;
    if (top < AXIS || y + ROW / 2 > plot.height) box.scrollTop += (top + y - plot.height - AXIS) / 2;
  }

  zoom(factor, around = this.plot.from + this.plot.span / 2) {
    const { from, span } = this.plot;
    const next = this.possible(span * factor);
    this.show(around - ((around - from) * next) / span, next);
  }

  pan(pixels) {
    this.show(this.plot.from + pixels / this.plot.scale, this.plot.span);
  }

  /** A plain turn of the wheel is left to scroll the page. A pinch on a touchpad arrives as the wheel with Ctrl. */
  wheel(event) {
    const { plot } = this;
    const unit = event.deltaMode === WheelEvent.DOM_DELTA_PIXEL ? 1 : 30;
    const sideways = event.shiftKey || Math.abs(event.deltaX) > Math.abs(event.deltaY);
    if (duration === 0 || !(sideways || event.ctrlKey || event.metaKey)) return;
    event.preventDefault();
    this.hover([]);
    if (sideways) this.pan((event.deltaX || event.deltaY) * unit);
    else this.zoom(Math.exp(Math.min(Math.max(event.deltaY * unit * 0.01, -1), 1)), plot.timeAt(event.offsetX));
  }

  key(event) {
    const action = {
      ArrowLeft: () => this.pan(-100),
      ArrowRight: () => this.pan(100),
      "+": () => this.zoom(0.5),
      "=": () => this.zoom(0.5),
      "-": () => this.zoom(2),
      0: () => this.showAll(),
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
    const { offsetX, offsetY } = event;
    this.canvas.title = (this.plot.isOnLabel(offsetX, offsetY) && this.plot.trackAt(offsetY)?.text) || "";
    if (!drag) return this.hover(this.plot.intervalsAt(offsetX, offsetY), event);
    const [dx, dy] = [drag.x - event.clientX, drag.y - event.clientY];
    if (!drag.moved && Math.hypot(dx, dy) < 4) return;
    this.drag = { x: event.clientX, y: event.clientY, moved: true };
    this.hover([]);
    this.box.scrollTop += dy;
    this.pan(dx);
  }

  release({ offsetX, offsetY, clientY }) {
    const isClick = this.drag && !this.drag.moved;
    this.drag = null;
    if (!isClick) return;
    const track = this.plot.trackAt(offsetY);
    if (this.plot.isOnLabel(offsetX, offsetY)) return track && !track.isAbsent && listAll(track.lane, track.isPart ? track.text : null);
    select(this.plot.intervalsAt(offsetX, offsetY)[0] ?? null);
    if (view.selected) approachLogLines(clientY);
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
      ...interval.map.slice(0, MOST_ENTRIES).map(([key, value]) => html("div", {}, ...entryTags([key, shorten(value, 100)]))),
      ...(interval.map.length > MOST_ENTRIES ? [html("div", {}, `and ${counted(interval.map.length - MOST_ENTRIES, "more key")}`)] : []),
      quiet(originText(interval) + others),
    );
    const beside = (at, size, room) => Math.max(at + size + 24 > room ? at - size - 12 : at + 12, 0);
    tooltip.style.left = "0";
    const { offsetWidth, offsetHeight } = tooltip;
    tooltip.style.left = `${beside(event.clientX, offsetWidth, window.innerWidth)}px`;
    tooltip.style.top = `${beside(event.clientY, offsetHeight, window.innerHeight)}px`;
  }
}
