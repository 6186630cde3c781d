// The report's data, and the small pieces of page that every panel uses. A lane is a name with its intervals.
// Users' text only ever becomes text nodes, never markup.

const $ = (selector) => document.querySelector(selector);
const report = JSON.parse($("#data").textContent);
const COLOURS = 10;

const intervals = report.intervals.map(([name, start, end, map, rule, premises, extra], id) => (
  { id, name, start, end, map, rule, premises, ...extra }
));

const lanes = report.names.map((name, id) => ({ ...name, id, colour: id % COLOURS, intervals: [] }));
// A name's pending deadlines are not among its intervals, so they have a lane of their own.
for (const lane of lanes.filter((lane) => lane.pending > 0)) {
  const own = { id: lanes.length, text: `${lane.text} (pending)`, total: lane.pending, cut_from: null, intervals: [] };
  lanes.push((lane.waiting = { ...lane, ...own, isPending: true }));
}

// Timestamps have 64 bits, so they stay text, and are drawn as distances from the earliest.
const epoch = BigInt(report.earliest);
for (const interval of intervals) {
  if (interval.due) interval.name = lanes[interval.name].waiting.id;
  interval.from = Number(BigInt(interval.start) - epoch);
  interval.to = Number(BigInt(interval.due ? report.end : interval.end) - epoch);
  lanes[interval.name].intervals.push(interval);
}
for (const lane of lanes) lane.intervals.sort((a, b) => a.from - b.from || a.to - b.to);
for (const lane of lanes.filter((lane) => lane.isPending && lane.intervals.length < lane.total)) {
  // Each rule's deadlines are cut apart, so the lane is sure to be whole only up to the earliest of their last ones.
  const lastStarts = [...new Map(lane.intervals.map(({ rule, start }) => [rule, BigInt(start)])).values()];
  lane.cut_from = lastStarts.reduce((least, start) => (start < least ? start : least), lastStarts[0] ?? epoch);
}
// A no settles the target's count, even if evaluation for the timeline stopped early.
if (report.decision?.verdict === "no") lanes[report.decision.target].complete = true;
const duration = intervals.reduce((latest, interval) => Math.max(latest, interval.to), 0);

const valueOf = (interval, key) => interval.map.find(([other]) => other === key)?.[1];

function keysOf(members) {
  const keys = new Set();
  for (const { map } of members) for (const [key] of map) keys.add(key);
  return [...keys].sort();
}

/** The names derived last are what the rules were written to find, so they come first. */
const derivedFirst = [...lanes.filter((lane) => lane.derived).reverse(), ...lanes.filter((lane) => !lane.derived)];

const [NUMBER, TEXT, MISSING] = [0, 1, 2];
const naturally = new Intl.Collator("en", { numeric: true }).compare;
const compare = (a, b) => (a > b) - (a < b);

/**
 * A value's kind and what it is ordered by: numbers come first, then text, and last no value. A text that
 * is spelt like a number comes in quotes, and `0042` and `12e45` are not how numbers are spelt.
 */
function sortKey(value) {
  if (value === undefined) return [MISSING, 0];
  if (/^(0|-?[1-9]\d*)$/.test(value)) return [NUMBER, BigInt(value)];
  return /^-?(0|[1-9]\d*)\.\d+(e-?\d+)?$/.test(value) ? [NUMBER, Number(value)] : [TEXT, value];
}

const compareKeys = ([kind, a], [otherKind, b]) => kind - otherKind || (kind === TEXT ? naturally(a, b) : compare(a, b));
const compareValues = (a, b) => compareKeys(sortKey(a), sortKey(b));

/** Maps an interval and each step of its derivation on the page, the nearest first, to a step that rests on it. */
function stepsBelow(interval) {
  const above = new Map(interval ? [[interval, null]] : []);
  for (const step of above.keys()) {
    for (const id of step.premises) if (id !== null && !above.has(intervals[id])) above.set(intervals[id], step);
  }
  return above;
}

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
const colourOf = (name) => `var(--name-${lanes[name].colour})`;
const shorten = (text, most) => (text.length > most ? [...text].slice(0, most - 1).join("") + "…" : text);

function markCurrent(node, current) {
  if (current) node.setAttribute("aria-current", "true");
  else node.removeAttribute("aria-current");
}

/** Scrolls a box, and not the page, until a node in it can be seen below the box's first `inset` pixels. */
function scrollWithin(box, node, inset = 0) {
  const [outer, inner] = [box, node].map((each) => each.getBoundingClientRect());
  const offset = (from, to, start, room) => (from < start || to > start + room ? from - start - Math.max(room - (to - from), 0) / 2 : 0);
  box.scrollTop += offset(inner.top, inner.bottom, outer.top + inset, box.clientHeight - inset);
  box.scrollLeft += offset(inner.left, inner.right, outer.left, box.clientWidth);
}

/** Makes a box one stop for the Tab key. The up and down arrows then move among its items. */
function oneTabStop(box, selector) {
  box.tabIndex = 0;
  box.addEventListener("keydown", (event) => {
    const step = { ArrowUp: -1, ArrowDown: 1 }[event.key];
    if (!step) return;
    event.preventDefault();
    const items = [...box.querySelectorAll(selector)];
    items[items.indexOf(document.activeElement) + step]?.focus();
  });
}

const nameTag = (name) => html("span", { class: "name", style: `color: ${colourOf(name)}` }, lanes[name].text);
const entryTags = ([key, value]) => [quiet(`${key}=`), html("span", { class: "value" }, value)];
const lengthNote = (interval) => (tick && interval.start !== interval.end ? ` (${lengthText(lengthOf(interval))})` : "");

function originText({ rule, log, due }) {
  if (rule === null) return log ? `line ${log[1]} of the log` : "in the trace";
  return `${report.rules[rule].cited}${due ? `, due at ${timeText(due)}, after the trace's end` : ""}`;
}

/** An interval on one line. */
function intervalTags(interval) {
  const period = duration > 0 || report.dates ? [` ${periodText(interval)}${lengthNote(interval)}`] : [];
  return [nameTag(interval.name), ...period, ...interval.map.flatMap((entry) => [" ", ...entryTags(entry)])];
}

/** An interval that a click selects, and scrolls the page to. */
function intervalButton(interval, attributes = {}) {
  const click = () => {
    select(interval);
    $("#intervals").scrollIntoView({ block: "nearest" });
  };
  return html("button", { class: "interval", "data-id": interval.id, click, ...attributes }, ...intervalTags(interval));
}

function ruleSource(rule) {
  return html("div", { class: "source" }, quiet(rule.cited), html("pre", {}, rule.text));
}
