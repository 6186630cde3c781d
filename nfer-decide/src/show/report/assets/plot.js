// Where each track and interval lies on the timeline, and how they are painted.

const AXIS = 24;
const BAR = 14;
/** The height of a label that stands above its track. */
const CAPTION = 17;
const MARGIN = 14;
/** The strength of the colour of an interval outside the selection, and of one that the table leaves out. */
const [DIM, FAINT] = [0.45, 0.14];
const FONT = "12px ui-monospace, 'DejaVu Sans Mono', Menlo, Consolas, monospace";

/** The end of an interval or, if its rule has a deadline, of the wait for something to exclude it. */
const waitedUntil = ({ to, rule, due }) => (due ? to : to + Number(report.rules[rule]?.deadline ?? 0));

/** A solid blend of two #rrggbb colours: a translucent one would add up where intervals crowd. */
function mixed(ink, ground, share) {
  const channels = (colour) => colour.match(/\w\w/g).map((pair) => parseInt(pair, 16));
  return `rgb(${channels(ink).map((value, index) => value * share + channels(ground)[index] * (1 - share))})`;
}

/** The two ends of a text that is too long. Names and addresses often differ only at their end. */
function withoutMiddle(text, room) {
  const [letters, third] = [[...text], Math.floor(Math.max(room, 12) / 3)];
  return letters.length <= room ? text : `${letters.slice(0, third).join("")}…${letters.slice(1 - 2 * third).join("")}`;
}

class Plot {
  constructor(canvas) {
    this.canvas = canvas;
    this.context = canvas.getContext("2d");
    this.tracks = [];
    /** The rows of the table, if its conditions leave some out. */
    this.kept = null;
    this.scroll = 0;
    /** The visible time, as distances from the epoch. */
    this.from = 0;
    this.span = 1;
  }

  resize(width, height) {
    const ratio = window.devicePixelRatio;
    Object.assign(this, { width, height });
    Object.assign(this.canvas, { width: width * ratio, height: height * ratio });
    this.canvas.style.height = `${height}px`;
    this.context.scale(ratio, ratio);
    this.context.font = FONT;
    this.context.textBaseline = "middle";
  }

  /** Stacks the tracks. Their labels stand beside them if all fit there, and otherwise above. */
  arrange(width) {
    this.context.font = FONT;
    this.letter = this.context.measureText("0").width;
    this.context.font = `bold ${FONT}`;
    const labelWidth = ({ text, count }) => this.context.measureText(`${text}  ${count}`).width + 18;
    const widest = this.tracks.reduce((most, track) => Math.max(most, labelWidth(track)), 0);
    [this.gutter, this.caption] = widest <= width * 0.3 ? [Math.ceil(widest), 0] : [0, CAPTION];
    this.fullHeight = AXIS;
    const labels = new Set();
    this.tracks.forEach((track, index) => {
      const height = this.caption + Math.max(track.rows.length, 1) * ROW + 2 * TRACK_PADDING;
      const room = this.caption ? Math.floor((width - 16) / this.letter) - track.count.length - 2 : Infinity;
      // Two labels that differ only in what is left out are told apart by a number.
      let label = withoutMiddle(track.text, room);
      for (let copy = 2; labels.has(label); copy++) label = withoutMiddle(`${track.text} (${copy})`, room);
      labels.add(label);
      Object.assign(track, { index, label, top: this.fullHeight, height });
      this.fullHeight += height;
    });
  }

  get scale() {
    // A page in a hidden frame has no width.
    return Math.max(this.width - this.gutter - 2 * MARGIN, 1) / this.span;
  }

  x(time) {
    return this.gutter + MARGIN + (time - this.from) * this.scale;
  }

  timeAt(x) {
    return this.from + (x - this.gutter - MARGIN) / this.scale;
  }

  /** The height of the middle of a row. */
  y(track, row) {
    return track.top - this.scroll + this.caption + TRACK_PADDING + (row + 0.5) * ROW;
  }

  trackAt(y) {
    return y < AXIS ? undefined : this.tracks.find((track) => y + this.scroll < track.top + track.height);
  }

  isOnLabel(x, y) {
    const track = this.trackAt(y);
    const isOnCaption = track && y + this.scroll < track.top + this.caption && x < (track.label.length + 2) * this.letter;
    return x < this.gutter || Boolean(isOnCaption);
  }

  /** The intervals under a point, the likeliest first. */
  intervalsAt(x, y) {
    const track = this.trackAt(y);
    if (!track || x < this.gutter) return [];
    const row = track.rows[Math.round((y - this.y(track, 0)) / ROW)] ?? [];
    const time = this.timeAt(x);
    const gap = (interval) => Math.max(interval.from - time, time - interval.to, 0);
    const reach = BAR / 2 / this.scale;
    const length = (interval) => interval.to - interval.from;
    const isLit = (interval) => view.lit.has(interval);
    const near = row.filter((interval) => gap(interval) <= reach);
    return near.sort((a, b) => isLit(b) - isLit(a) || gap(a) - gap(b) || length(a) - length(b));
  }

  paint(hovered) {
    const { context } = this;
    const style = getComputedStyle(this.canvas);
    this.ink = (name) => style.getPropertyValue(`--${name}`);
    const isVisible = ({ top, height }) => top + height > this.scroll && top < this.scroll + this.height;
    const visible = this.tracks.filter(isVisible);
    const ticks = this.ticks();

    context.clearRect(0, 0, this.width, this.height);
    visible.forEach((track) => this.paintStripe(track));
    context.save();
    context.beginPath();
    context.rect(this.gutter, AXIS, this.width, this.height);
    context.clip();
    context.fillStyle = this.ink("line");
    for (const { x } of ticks) context.fillRect(Math.round(x), AXIS, 1, this.height);
    visible.forEach((track) => this.paintGap(track));
    for (const track of visible) {
      const isNarrowed = this.kept && (view.lane === null || view.lane === track.lane);
      if (isNarrowed) this.paintTrack(track, FAINT, (interval) => !this.kept.has(interval));
      this.paintTrack(track, view.selected ? DIM : 1, (interval) => !isNarrowed || this.kept.has(interval));
    }
    if (view.selected) {
      this.paintLinks();
      visible.forEach((track) => this.paintTrack(track, 1, (interval) => view.lit.has(interval)));
    }
    for (const interval of [view.selected, hovered]) if (interval) this.paintOutlined(interval);
    context.restore();
    visible.forEach((track) => this.paintLabel(track));
    this.paintAxis(ticks);
  }

  /** Round timestamps, far enough apart for their labels. */
  ticks() {
    const isRoomy = (step) => Number(step) * this.scale >= axisText(((epoch + BigInt(duration)) / step + 1n) * step, step).length * this.letter + 44;
    let step = roundLength(80 / this.scale);
    while (!isRoomy(step)) step = roundLength(Number(step) * 1.1);
    const ticks = [];
    for (let time = ((epoch + BigInt(Math.floor(this.from))) / step) * step; ticks.length < 200; time += step) {
      const x = this.x(Number(time - epoch));
      if (x > this.width || (duration === 0 && time > epoch)) break;
      if (x >= this.gutter && time >= 0n) ticks.push({ x, label: axisText(time, step) });
    }
    return ticks;
  }

  paintAxis(ticks) {
    const { context } = this;
    context.clearRect(0, 0, this.width, AXIS);
    context.fillStyle = this.ink("line");
    context.fillRect(0, AXIS - 1, this.width, 1);
    context.fillStyle = this.ink("quiet");
    context.textAlign = "center";
    for (const { x, label } of ticks) {
      const half = (label.length * this.letter) / 2;
      context.fillText(label, Math.min(Math.max(x, half), this.width - half), AXIS / 2);
    }
  }

  paintStripe(track) {
    this.context.fillStyle = this.ink(track.index % 2 ? "stripe" : "card");
    this.context.fillRect(0, track.top - this.scroll, this.width, track.height);
  }

  paintLabel(track) {
    const { context } = this;
    const y = this.y(track, 0) - this.caption;
    context.font = `bold ${FONT}`;
    const text = track.label;
    const countWidth = track.count.length * this.letter;
    const right = this.caption ? Math.min(context.measureText(`${text}  `).width + 8 + countWidth, this.width - 8) : this.gutter - 8;
    if (this.caption) {
      context.fillStyle = this.ink(track.index % 2 ? "stripe" : "card");
      context.fillRect(0, y - 8, right + 4, 16);
    }
    context.textAlign = "left";
    context.fillStyle = this.trackInk(track);
    context.fillText(text, 8, y, right - countWidth - 12);
    context.font = FONT;
    context.textAlign = "right";
    context.fillStyle = this.ink("quiet");
    context.fillText(track.count, right, y);
  }

  trackInk(track) {
    return this.ink(`name-${track.lane.colour}`);
  }

  /** Hatches the time in which a track lacks intervals, so that it does not look quiet. */
  paintGap(track) {
    const { complete, cut_from } = track.lane;
    if (complete && cut_from === null) return;
    const { context } = this;
    const top = track.top - this.scroll;
    const left = Math.max(complete ? this.x(Number(BigInt(cut_from) - epoch)) : 0, this.gutter);
    context.strokeStyle = this.ink("line");
    context.lineWidth = 1;
    context.beginPath();
    for (let x = left; x < this.width; x += 9) {
      context.moveTo(x, top + track.height);
      context.lineTo(x + 10, top);
    }
    context.stroke();
  }

  paintTrack(track, strength, isWanted) {
    const [earliest, latest] = [this.timeAt(this.gutter - BAR), this.timeAt(this.width + BAR)];
    const ink = mixed(this.trackInk(track), this.ink("card"), strength);
    const labelInk = this.ink(strength < 1 ? "text" : "on-colour");
    for (const row of track.rows) {
      let painted = -Infinity;
      for (let at = 0; at < row.length; at++) {
        const interval = row[at];
        if (interval.from > latest) break;
        // Skipping what adds no pixel makes a frame cost the same however dense the track is.
        if (interval.to < earliest || this.x(interval.to) < painted + 1 || !isWanted(interval)) continue;
        // A bar that another overlaps gets no label, which could be cut in the middle of a value.
        const isAlone = this.x(interval.from) >= painted && !(row[at + 1]?.from < interval.to);
        painted = this.x(interval.to);
        this.paintInterval(interval, ink, isAlone && labelInk);
      }
    }
  }

  /** Paints an event as a diamond, a pending wait as an outline and all else as a bar, and leaves the shape as the path. */
  paintInterval(interval, ink, labelInk) {
    const { context } = this;
    const y = this.y(interval.track, interval.row);
    const left = Math.max(this.x(interval.from), this.gutter - 4);
    const width = Math.min(this.x(interval.to), this.width + 4) - left;
    context.beginPath();
    if (interval.start === interval.end && !interval.due) {
      const x = this.x(interval.from);
      for (const [dx, dy] of [[-5, 0], [0, -6.5], [5, 0], [0, 6.5]]) context.lineTo(x + dx, y + dy);
      context.closePath();
    } else {
      context.roundRect(left, y - BAR / 2, Math.max(width, 2), BAR, 3);
    }
    context.fillStyle = interval.due ? this.ink("card") : ink;
    context.fill();
    if (interval.due) this.strokeDashed(this.trackInk(interval.track));
    if (labelInk && width > 60) {
      const text = interval.map.map((entry) => entry.join("=")).join(" ");
      context.fillStyle = interval.due ? this.ink("text") : labelInk;
      context.textAlign = "left";
      context.fillText(shorten(text, Math.floor((width - 14) / this.letter)), left + 7, y + 0.5, width - 14);
    }
  }

  paintOutlined(interval) {
    this.paintInterval(interval, this.trackInk(interval.track), this.ink("on-colour"));
    this.context.strokeStyle = this.ink("text");
    this.context.lineWidth = 1.5;
    this.context.stroke();
  }

  /** Joins each of the nearest steps of the derivation to its premises, and to its deadline. */
  paintLinks() {
    const { context } = this;
    const within = (x, { from, to }) => Math.min(Math.max(x, this.x(from)), this.x(to));
    const onScreen = (x) => Math.min(Math.max(x, -1e5), 1e5);
    context.beginPath();
    let left = 200;
    for (const step of view.lit) {
      if (left-- === 0) break;
      if (waitedUntil(step) > step.to) {
        const [x, y] = [onScreen(this.x(waitedUntil(step))), this.y(step.track, step.row)];
        context.moveTo(onScreen(this.x(step.to)), y);
        for (const dy of [0, -BAR / 2, BAR / 2]) context.lineTo(x, y + dy);
      }
      for (const premise of step.premises.filter((id) => id !== null).map((id) => intervals[id])) {
        const x = this.x((premise.from + premise.to) / 2);
        context.moveTo(onScreen(x), this.y(premise.track, premise.row));
        context.lineTo(onScreen(within(x, step)), this.y(step.track, step.row));
      }
    }
    this.strokeDashed(this.ink("quiet"));
  }

  strokeDashed(ink) {
    const { context } = this;
    context.strokeStyle = ink;
    context.lineWidth = 1;
    context.setLineDash([3, 3]);
    context.stroke();
    context.setLineDash([]);
  }
}
