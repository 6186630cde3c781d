// The selected interval's derivation, as a tree that opens on demand.

/** How much of a tree is open at first. A step that is used twice is opened once. */
const OPEN_STEPS = 40;
const OPEN_DEPTH = 12;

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
  if (rule?.excluded.length) origin.append(`, and no ${rule.excluded.map((name) => lanes[name].text).join(" or ")} excludes it`);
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
