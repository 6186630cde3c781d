// The report's data, the selection, and the small pieces of page that every view uses.
// Users' text only ever becomes text nodes, never markup.

const $ = (selector) => document.querySelector(selector);
const report = JSON.parse($("#data").textContent);
const COLOURS = 10;

const intervals = report.intervals.map(([name, start, end, map, rule, premises], id) => (
  { id, name, start, end, map, rule, premises }
));

// Timestamps have 64 bits, so they stay text, and are drawn as distances from the earliest.
const epoch = BigInt(report.earliest);
const lanes = report.names.map((name, id) => ({ ...name, id, intervals: [] }));
for (const interval of intervals) {
  interval.from = Number(BigInt(interval.start) - epoch);
  interval.to = Number(BigInt(interval.end) - epoch);
  lanes[interval.name].intervals.push(interval);
}
for (const lane of lanes) lane.intervals.sort((a, b) => a.from - b.from || a.to - b.to);
const duration = intervals.reduce((latest, interval) => Math.max(latest, interval.to), 0);

/** The nanoseconds in a tick, if the trace's times were dates. */
const tick = report.tick && BigInt(report.tick);
const SECOND = 1_000_000_000n;

/** A timestamp, as a date if it came from one. */
function timeText(time) {
  if (!tick) return String(time);
  const nanoseconds = BigInt(time) * tick;
  const date = new Date(Number(nanoseconds / SECOND) * 1000);
  if (Number.isNaN(date.getTime())) return String(time);
  const fraction = `.${String(nanoseconds % SECOND).padStart(9, "0")}`.replace(/\.?(000)+$/, "");
  return date.toISOString().replace("T", " ").replace(".000Z", fraction);
}

const selection = {
  interval: null,
  /** The selected interval and everything that it rests on. */
  lit: new Set(),
  earlier: [],
  listeners: [],

  set(interval) {
    if (this.interval && this.interval !== interval) this.earlier.push(this.interval);
    this.show(interval);
  },

  back() {
    this.show(this.earlier.pop());
  },

  show(interval) {
    this.interval = interval;
    this.lit = new Set(interval ? [interval] : []);
    for (const step of this.lit) {
      for (const id of step.premises) if (id !== null) this.lit.add(intervals[id]);
    }
    for (const listener of this.listeners) listener(interval);
  },
};

function fill(node, attributes, children) {
  for (const [key, value] of Object.entries(attributes)) {
    if (typeof value === "function") node.addEventListener(key, value);
    else node.setAttribute(key, value);
  }
  node.append(...children);
  return node;
}

const html = (tag, attributes, ...children) => fill(document.createElement(tag), attributes, children);
const quiet = (text) => html("span", { class: "quiet" }, text);
const digits = (number) => number.toLocaleString("en-US");
const counted = (number, noun) => `${digits(number)} ${noun}${number === 1 ? "" : "s"}`;
const colourOf = (name) => `var(--name-${name % COLOURS})`;
const shorten = (text, most) => (text.length > most ? [...text].slice(0, most - 1).join("") + "…" : text);

function markCurrent(node, current) {
  if (current) node.setAttribute("aria-current", "true");
  else node.removeAttribute("aria-current");
}

const nameTag = (name) => html("span", { class: "name", style: `color: ${colourOf(name)}` }, lanes[name].text);
const periodText = ({ start, end }) => (start === end ? `at ${timeText(start)}` : `${timeText(start)} to ${timeText(end)}`);
const entryTags = ([key, value]) => [quiet(`${key}=`), html("span", { class: "value" }, value)];
const originText = ({ rule }) => (rule === null ? "in the trace" : `line ${report.rules[rule].line}`);

/** An interval on one line. A click selects it. */
function intervalButton(interval) {
  const period = duration > 0 ? [` ${periodText(interval)}`] : [];
  const entries = interval.map.flatMap((entry) => [" ", ...entryTags(entry)]);
  const attributes = { class: "interval", "data-id": interval.id, click: () => selection.set(interval) };
  return html("button", attributes, nameTag(interval.name), ...period, ...entries);
}

function ruleSource(rule) {
  return html("div", { class: "source" }, quiet(`line ${rule.line}`), html("pre", {}, rule.text));
}
