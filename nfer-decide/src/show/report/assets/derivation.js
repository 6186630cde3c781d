// The selected interval's derivation, as a tree that opens on demand.

/** How much of a tree is open at first. A step that is used twice is opened once. */
const OPEN_STEPS = 40;
const OPEN_DEPTH = 12;
const OPEN_PREMISES = 500;

/** What a step rests on besides its premises. */
function conditions({ group, laps }, rule) {
  const excluded = rule.excluded.map((name) => lanes[name].text).join(" or ");
  return [
    laps && `${laps} laps of a cycle, the first of which makes the interval below`,
    group && (group.is_whole ? `a group of ${digits(group.size)}` : `a group of at least ${digits(group.size)}, of which this page holds no more`),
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
    ? html("button", { class: "twist", tabindex: -1, "aria-expanded": false, "aria-label": "Premises", click: () => toggle() })
    : html("span", { class: "twist" });
  const origin = quiet(originText(interval));
  const rule = report.rules[interval.rule];
  if (rule) origin.title = rule.text;
  if (rule && !interval.due) origin.append(...conditions(interval, rule).map((text) => `, and ${text}`));
  const keydown = ({ key }) => hasPremises && key === (item.querySelector("ul") ? "ArrowLeft" : "ArrowRight") && toggle();
  const button = intervalButton(interval, { tabindex: -1, keydown, click: () => select(interval, { root: drawnRoot }) });
  const item = html("li", {}, html("div", { class: "step" }, twist, button, origin));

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
  let [level, shown] = [[root], 0];
  for (let depth = 0; depth < OPEN_DEPTH; depth++) {
    level = level.flatMap((step) => {
      if (opened.has(step.interval)) step.origin.append(", shown elsewhere");
      if (!step.toggle || opened.has(step.interval) || opened.size >= OPEN_STEPS || shown >= OPEN_PREMISES) return [];
      shown += step.interval.premises.length;
      opened.add(step.interval);
      return step.toggle();
    });
  }
  return html("ul", {}, root.item);
}

/** A longer path would nest the page more deeply than a browser allows. */
const LONGEST_PATH = 100;

/** Opens the steps on a shortest path from the top of the tree down to a premise. */
function openPath(top, premise) {
  const [above, path] = [stepsBelow(top), []];
  for (let step = above.get(premise); step; step = above.get(step)) path.push(step);
  for (const { id } of path.length <= LONGEST_PATH ? path.reverse() : []) {
    $(`#tree [data-id="${id}"]`).parentNode.querySelector("[aria-expanded=false]")?.click();
  }
}

/** The interval at the top of the tree that is drawn. */
let drawnRoot;

/** Selecting a premise only marks it, so the open branches and the focus stay. */
function drawDerivation(changed) {
  const { selected, root } = view;
  $("#back").hidden = earlierViews.length === 0;
  if (!changed("selected", "root")) return;
  const drawTree = (top) => {
    drawnRoot = top;
    $("#tree").replaceChildren(top ? derivationTree(top) : quiet("Click an interval to see how it was derived."));
  };
  const selectedStep = () => $(`#tree [data-id="${selected?.id}"]`);
  if (root !== drawnRoot) drawTree(root);
  // A link, or a step back, may lead to a premise in a closed branch.
  if (selected && !selectedStep()) openPath(root, selected);
  if (selected && !selectedStep()) drawTree(selected);
  for (const step of $("#tree").querySelectorAll(".interval")) markCurrent(step, step.dataset.id === String(selected?.id));
  if (selected && !$("#tree").contains(document.activeElement)) scrollWithin($("#tree"), selectedStep());
  const rule = report.rules[selected?.rule];
  $("#derivation h2").textContent = drawnRoot && drawnRoot.id === report.decision?.interval ? "Witness" : "Derivation";
  $("#rule").replaceChildren(...(rule ? [ruleSource(rule)] : []));
}
