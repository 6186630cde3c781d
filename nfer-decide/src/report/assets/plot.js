// Where each lane and interval lies on the timeline, and how they are painted.

const AXIS = 24;
const ROW = 18;
const BAR = 14;
const LANE_PADDING = 5;
const MOST_ROWS = duration > 0 ? 8 : 1;
const MARGIN = 14;
const FONT = "12px ui-monospace, 'DejaVu Sans Mono', Menlo, Consolas, monospace";

/** Puts each interval in the first row where it is alone, or else in the row that is free soonest. */
function packLane(lane) {
  const ends = [];
  lane.rows = [];
  for (const interval of lane.intervals) {
    let row = ends.findIndex((end) => end < interval.from);
    if (row < 0) row = ends.length < MOST_ROWS ? ends.length : ends.indexOf(Math.min(...ends));
    ends[row] = Math.max(ends[row] ?? 0, interval.to);
    (lane.rows[row] ??= []).push(interval);
    interval.row = row;
  }
  lane.height = Math.max(lane.rows.length, 1) * ROW + 2 * LANE_PADDING;
}

const countText = ({ intervals, total, complete }) => (
  (intervals.length < total ? `${digits(intervals.length)} of ` : "") + digits(total) + (complete ? "" : "+")
);

/** A solid blend of two #rrggbb colours: a translucent one would add up where intervals crowd. */
function mixed(ink, ground, share) {
  const channels = (colour) => colour.match(/\w\w/g).map((pair) => parseInt(pair, 16));
  return `rgb(${channels(ink).map((value, index) => value * share + channels(ground)[index] * (1 - share))})`;
}

/** Among dates, the shortest round stretch of the clock that has at least this many ticks. */
function clockStep(least) {
  if (!tick || least * Number(tick) < 1e9) return undefined;
  const seconds = [1, 2, 5, 15, 30, 60, 120, 300, 900, 1800, 3600, 7200, 21600, 43200];
  const days = [1, 2, 7, 14, 28, 91, 364, 3640].map((count) => count * 86400);
  const lengths = [...seconds, ...days].map((count) => BigInt(count) * SECOND);
  return lengths.filter((length) => length % tick === 0n).map((length) => length / tick).find((step) => step >= least);
}

class Plot {
  constructor(canvas) {
    this.canvas = canvas;
    this.context = canvas.getContext("2d");
    this.fullHeight = AXIS;
    for (const lane of lanes) {
      packLane(lane);
      lane.top = this.fullHeight;
      this.fullHeight += lane.height;
    }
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
    this.letter = this.context.measureText("0").width;
    const widest = lanes.reduce((most, lane) => Math.max(most, lane.text.length + countText(lane).length), 0);
    this.gutter = Math.min((widest + 2) * this.letter + 18, width * 0.3);
  }

  get scale() {
    return (this.width - this.gutter - 2 * MARGIN) / this.span;
  }

  x(time) {
    return this.gutter + MARGIN + (time - this.from) * this.scale;
  }

  timeAt(x) {
    return this.from + (x - this.gutter - MARGIN) / this.scale;
  }

  /** The height of the middle of a row. */
  y(lane, row) {
    return lane.top - this.scroll + LANE_PADDING + (row + 0.5) * ROW;
  }

  laneAt(y) {
    return y < AXIS ? undefined : lanes.find((lane) => y + this.scroll < lane.top + lane.height);
  }

  /** The intervals under a point, the likeliest first. */
  intervalsAt(x, y) {
    const lane = this.laneAt(y);
    if (!lane || x < this.gutter) return [];
    const row = lane.rows[Math.round((y - this.y(lane, 0)) / ROW)] ?? [];
    const time = this.timeAt(x);
    const gap = (interval) => Math.max(interval.from - time, time - interval.to, 0);
    const reach = BAR / 2 / this.scale;
    const length = (interval) => interval.to - interval.from;
    const isLit = (interval) => selection.lit.has(interval);
    const near = row.filter((interval) => gap(interval) <= reach);
    return near.sort((a, b) => isLit(b) - isLit(a) || gap(a) - gap(b) || length(a) - length(b));
  }

  paint(hovered) {
    const { context } = this;
    const style = getComputedStyle(this.canvas);
    this.ink = (name) => style.getPropertyValue(`--${name}`);
    const isVisible = ({ top, height }) => top + height > this.scroll && top < this.scroll + this.height;
    const visible = lanes.filter(isVisible);
    const ticks = this.ticks();

    context.clearRect(0, 0, this.width, this.height);
    visible.forEach((lane) => this.paintLabel(lane));
    context.save();
    context.beginPath();
    context.rect(this.gutter, AXIS, this.width, this.height);
    context.clip();
    context.fillStyle = this.ink("line");
    for (const { x } of ticks) context.fillRect(Math.round(x), AXIS, 1, this.height);
    visible.forEach((lane) => this.paintGap(lane));
    visible.forEach((lane) => this.paintLane(lane, selection.interval !== null, () => true));
    if (selection.interval) {
      this.paintLinks();
      visible.forEach((lane) => this.paintLane(lane, false, (interval) => selection.lit.has(interval)));
    }
    for (const interval of [selection.interval, hovered]) if (interval) this.paintOutlined(interval);
    context.restore();
    this.paintAxis(ticks);
  }

  /** Round timestamps, far enough apart for their labels. */
  ticks() {
    const room = timeText((epoch + BigInt(duration)) | 1n).length * this.letter + 50;
    const least = Math.max(room / this.scale, 1);
    const power = Math.floor(Math.log10(least));
    const factor = [1, 2, 5, 10].find((factor) => factor * 10 ** power >= least);
    const step = clockStep(least) ?? BigInt(factor) * 10n ** BigInt(power);
    const ticks = [];
    for (let time = ((epoch + BigInt(Math.floor(this.from))) / step) * step; ticks.length < 200; time += step) {
      const x = this.x(Number(time - epoch));
      if (x > this.width || (duration === 0 && time > epoch)) break;
      if (x >= this.gutter && time >= 0n) ticks.push({ x, label: timeText(time) });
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
      if (x + (label.length * this.letter) / 2 <= this.width) context.fillText(label, x, AXIS / 2);
    }
  }

  paintLabel(lane) {
    const { context } = this;
    const y = this.y(lane, 0);
    const count = countText(lane);
    context.fillStyle = this.ink(lane.id % 2 ? "stripe" : "card");
    context.fillRect(0, lane.top - this.scroll, this.width, lane.height);
    const letters = Math.floor((this.gutter - 16) / this.letter);
    const hasRoom = letters - count.length > Math.min(lane.text.length, 8);
    context.textAlign = "right";
    context.fillStyle = this.ink("quiet");
    if (hasRoom) context.fillText(count, this.gutter - 8, y);
    context.textAlign = "left";
    context.fillStyle = this.laneInk(lane);
    context.font = `bold ${FONT}`;
    const room = hasRoom ? letters - count.length - 1 : letters;
    context.fillText(shorten(lane.text, room), 8, y, room * this.letter);
    context.font = FONT;
  }

  laneInk(lane) {
    return this.ink(`name-${lane.id % COLOURS}`);
  }

  /** Hatches the time in which a lane lacks intervals, so that it does not look quiet. */
  paintGap(lane) {
    if (lane.complete && lane.cut_from === null) return;
    const { context } = this;
    const top = lane.top - this.scroll;
    const left = Math.max(lane.complete ? this.x(Number(BigInt(lane.cut_from) - epoch)) : 0, this.gutter);
    context.strokeStyle = this.ink("line");
    context.lineWidth = 1;
    context.beginPath();
    for (let x = left; x < this.width; x += 9) {
      context.moveTo(x, top + lane.height);
      context.lineTo(x + 10, top);
    }
    context.stroke();
  }

  paintLane(lane, isDim, isWanted) {
    const [earliest, latest] = [this.timeAt(this.gutter - BAR), this.timeAt(this.width + BAR)];
    const ink = isDim ? mixed(this.laneInk(lane), this.ink("card"), 0.36) : this.laneInk(lane);
    const labelInk = this.ink(isDim ? "text" : "on-colour");
    for (const row of lane.rows) {
      let painted = -Infinity;
      for (const interval of row) {
        if (interval.from > latest) break;
        // Skipping what adds no pixel makes a frame cost the same however dense the lane is.
        if (interval.to < earliest || this.x(interval.to) < painted + 1 || !isWanted(interval)) continue;
        const isAlone = this.x(interval.from) >= painted;
        painted = this.x(interval.to);
        this.paintInterval(interval, ink, isAlone && labelInk);
      }
    }
  }

  /** Paints an event as a diamond and any other interval as a bar, and leaves its shape as the path. */
  paintInterval(interval, ink, labelInk) {
    const { context } = this;
    const y = this.y(lanes[interval.name], interval.row);
    const left = Math.max(this.x(interval.from), this.gutter - 4);
    const width = Math.min(this.x(interval.to), this.width + 4) - left;
    context.beginPath();
    if (interval.start === interval.end) {
      const x = this.x(interval.from);
      for (const [dx, dy] of [[-5, 0], [0, -6.5], [5, 0], [0, 6.5]]) context.lineTo(x + dx, y + dy);
      context.closePath();
    } else {
      context.roundRect(left, y - BAR / 2, Math.max(width, 2), BAR, 3);
    }
    context.fillStyle = ink;
    context.fill();
    if (labelInk && width > 60) {
      const text = interval.map.map((entry) => entry.join("=")).join(" ");
      context.fillStyle = labelInk;
      context.textAlign = "left";
      context.fillText(shorten(text, Math.floor((width - 14) / this.letter)), left + 7, y + 0.5, width - 14);
    }
  }

  paintOutlined(interval) {
    this.paintInterval(interval, this.laneInk(lanes[interval.name]), this.ink("on-colour"));
    this.context.strokeStyle = this.ink("text");
    this.context.lineWidth = 1.5;
    this.context.stroke();
  }

  /** Joins each of the nearest steps of the derivation to its premises. */
  paintLinks() {
    const { context } = this;
    const within = (x, { from, to }) => Math.min(Math.max(x, this.x(from)), this.x(to));
    const onScreen = (x) => Math.min(Math.max(x, -1e5), 1e5);
    context.beginPath();
    let left = 200;
    for (const step of selection.lit) {
      if (left-- === 0) break;
      for (const premise of step.premises.filter((id) => id !== null).map((id) => intervals[id])) {
        const x = this.x((premise.from + premise.to) / 2);
        context.moveTo(onScreen(x), this.y(lanes[premise.name], premise.row));
        context.lineTo(onScreen(within(x, step)), this.y(lanes[step.name], step.row));
      }
    }
    context.strokeStyle = this.ink("quiet");
    context.lineWidth = 1;
    context.setLineDash([3, 3]);
    context.stroke();
    context.setLineDash([]);
  }
}
