// The selected interval's derivation, as a tree that opens on demand.

/** How much of a tree is open at first. A step that is used twice is opened once. */
const OPEN_STEPS = 40;
const OPEN_DEPTH = 12;

const MOST_LOG_LINES = 500;

/** What a step rests on besides its premises. */
function conditions({ group, laps }, rule) {
  const excluded = rule.excluded.map((name) => lanes[name].text).join(" or ");
  return [
    laps && `${laps} laps of a cycle, the first of which makes the interval below`,
    group && (group.is_whole ? `a group of ${digits(group.size)}` : `a group, of which ${digits(group.size)} are listed`),
    excluded && `no ${excluded} excludes it${rule.deadline === null ? "" : ` within ${lengthText(rule.deadline)}`}`,
    rule.is_minimal && "no shorter match lies within it",
  ].filter(Boolean);
}

function stepItem(interval) {
  if (!interval) {
    return { item: html("li", { class: "step" }, html("span", { class: "twist" }), quiet("left out of this report")) };
  }
  const hasPremises = interval.premises.length > 0;
  const twist = hasPremises
    ? html("button", { class: "twist", "aria-expanded": false, "aria-label": "Premises", click: () => toggle() })
    : html("span", { class: "twist" });
  const origin = quiet(originText(interval));
  const rule = report.rules[interval.rule];
  if (rule) origin.title = rule.text;
  if (rule && !interval.due) origin.append(...conditions(interval, rule).map((text) => `, and ${text}`));
  const item = html("li", {}, html("div", { class: "step" }, twist, intervalButton(interval), origin));

  /** Opens or closes the step, and returns the steps that this shows. */
  function toggle() {
    const open = item.querySelector("ul");
    twist.setAttribute("aria-expanded", !open);
    open?.remove();
    const premises = open ? [] : interval.premises.map((id) => stepItem(id === null ? null : intervals[id]));
    if (!open) item.append(html("ul", {}, ...premises.map((premise) => premise.item)));
    return premises;
  }
  return { item, interval, origin, toggle: hasPremises && toggle };
}

function derivationTree(interval) {
  const root = stepItem(interval);
  const opened = new Set();
  let level = [root];
  for (let depth = 0; depth < OPEN_DEPTH; depth++) {
    level = level.flatMap((step) => {
      if (opened.has(step.interval)) step.origin.append(", shown elsewhere");
      if (!step.toggle || opened.has(step.interval) || opened.size >= OPEN_STEPS) return [];
      opened.add(step.interval);
      return step.toggle();
    });
  }
  return html("ul", {}, root.item);
}

function showDerivation(interval) {
  const rule = report.rules[interval?.rule];
  const isWitness = interval && interval.id === report.decision?.interval;
  $("#derivation h2").textContent = isWitness ? "Witness" : "Derivation";
  $("#back").hidden = selection.earlier.length === 0;
  $("#rule").replaceChildren(...(rule ? [ruleSource(rule)] : []));
  $("#tree").replaceChildren(interval ? derivationTree(interval) : quiet("Click an interval to see how it was derived."));
}

/** The lines of a raw log that the selection rests on, in the order of their files. */
function showLogLines() {
  $("#log").hidden = !hasLogLines;
  const places = new Map([...selection.lit].filter((step) => step.log).map((step) => [`${step.log[0]}:${step.log[1]}`, step]));
  const steps = [...places.values()].sort((a, b) => naturally(a.log[0], b.log[0]) || a.log[1] - b.log[1]);
  const rows = steps.slice(0, MOST_LOG_LINES).map(({ name, log: [file, line, text] }) => (
    html("div", { class: "log-line", style: `border-color: ${colourOf(name)}` }, quiet(`${file.split("/").at(-1)}:${line}`), html("span", { class: "value" }, text))
  ));
  if (steps.length > rows.length) rows.push(quiet(`and ${counted(steps.length - rows.length, "more line")}`));
  if (steps.length === 0) rows.push(quiet(selection.interval ? "This page holds none for this interval." : "Select an interval to see the lines behind it."));
  $("#log-lines").replaceChildren(...rows);
}

const hasLogLines = intervals.some((interval) => interval.log);
