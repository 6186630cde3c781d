// Fills in the page.

function showHeader() {
  const { decision } = report;
  document.title = `${decision ? `${decision.verdict}: ` : ""}${report.specification} · nfer report`;
  $("#files").textContent = `${report.specification} on ${report.trace}`;
  $("#facts").append(...report.facts.map((fact) => html("li", {}, fact)));
  $("#verdict").hidden = !decision;
  if (!decision) return $("#headline").append("Derived intervals");

  const target = lanes[decision.target].text;
  // A yes may be good news or a violation, so only an expectation gives it a colour.
  const { verdict, expected } = decision;
  const outcome = verdict === "unknown" ? "unknown" : !expected ? "neutral" : verdict === expected ? "held" : "failed";
  fill($("#verdict"), { class: outcome }, [verdict]);
  const judgement = { held: "✓ As expected", failed: `✗ Expected ${expected}`, unknown: `Expected ${expected}` }[outcome];
  if (expected) fill($("#expectation"), { class: outcome }, [judgement]);
  $("#headline").textContent = {
    yes: `${target} is derived`,
    no: `${target} is never derived`,
    unknown: `${target} was neither found nor ruled out`,
  }[decision.verdict];
  if (decision.interval !== null) $("#finding").append(intervalButton(intervals[decision.interval]));
  else if (decision.reason) $("#finding").append(decision.reason);
  const { total, complete } = lanes[decision.target];
  if (total > 1) $("#finding").append(quiet(`and ${complete ? "" : "at least "}${digits(total - 1)} more`));
}

function showExpectations() {
  $("#expectations").hidden = report.expectations.length === 0;
  for (const { text, outcome, summary, findings } of report.expectations) {
    const mark = html("span", { class: `mark ${outcome}` }, { held: "✓ held", failed: "✗ failed", unknown: "? unknown" }[outcome]);
    const found = findings.map((id) => html("div", { class: "found" }, intervalButton(intervals[id])));
    $("#expectations ul").append(html("li", {}, mark, html("div", {}, html("code", {}, text), " ", quiet(summary), ...found)));
  }
}

/** Nests the lines of an explanation, so that they can wrap. */
function showExplanation(lines) {
  $("#explanation").hidden = lines.length === 0;
  const parents = [$("#causes")];
  for (const { depth, style, text } of lines) {
    const list = parents[depth].querySelector(":scope > ul") ?? parents[depth].appendChild(html("ul", {}));
    parents[depth + 1] = list.appendChild(html("li", {}, html("div", { class: style }, text)));
  }
}

function showNotes() {
  const note = (...parts) => $("#notes").append(html("p", { class: "note" }, ...parts));
  for (const { text, pending, waiting } of lanes.filter((lane) => lane.waiting)) {
    const count = `${counted(pending, "deadline")} of ${text} ${pending === 1 ? "is" : "are"} pending`;
    const button = html("button", { class: "more", click: () => table.showLane(waiting) }, pending === 1 ? "List it" : "List them");
    note(`${count}: the trace ends at ${timeText(report.end)}, too early to tell. `, button);
  }
  const total = lanes.reduce((sum, lane) => sum + lane.total, 0);
  if (report.stopped) {
    note(`Evaluation for the timeline stopped early: ${report.stopped}. A name whose count has a + may have more intervals.`);
  }
  if (intervals.length < total) {
    const known = (report.stopped ? "at least " : "") + digits(total);
    note(`This page shows ${digits(intervals.length)} of ${known} intervals. A lane is hatched from where it lacks some.`);
  } else if (intervals.some((interval) => interval.premises.includes(null))) {
    note("This page leaves out the far steps of a very long derivation.");
  }
  $("#warnings").hidden = report.warnings.length === 0;
  $("#warnings summary").textContent = counted(report.warnings.length, "warning");
  $("#warnings pre").textContent = report.warnings.join("\n\n");
}

function showFragment() {
  const withCode = (text) => text.split("`").map((piece, index) => (index % 2 ? html("code", {}, piece) : piece));
  for (const reason of report.reasons) $("#reasons").append(html("li", {}, ...withCode(reason)));
  for (const { cells, current } of report.table) {
    const row = html("tr", {}, ...cells.map((cell) => html("td", {}, cell)));
    markCurrent(row, current);
    $("#fragment tbody").append(row);
  }
}

showHeader();
showExplanation(report.decision?.explanation ?? []);
showExpectations();
showNotes();
showFragment();
// A timeline of one instant says little, so the witness and the rules come first.
if (duration === 0) {
  $("#graph").after($("#timeline"));
  $("#inspect").after($("#intervals"));
  for (const control of document.querySelectorAll("#timeline :is(button, .hint)")) control.hidden = true;
}

const finding = intervals[report.decision ? report.decision.interval : report.expectations.flatMap((it) => it.findings)[0]] ?? null;
/** The table starts on the target, or else on the last name that has something to show. */
const subjects = [lanes[report.decision?.target], lanes[report.decision?.target]?.waiting, lanes[finding?.name], ...lanes.filter((lane) => lane.derived && !lane.isPending).reverse()];
const table = new IntervalTable(subjects.find((lane) => lane?.intervals.length > 0));
const timeline = new Timeline((lane) => table.showLane(lane));
drawGraph((lane) => table.showLane(lane));
$("#back").onclick = () => selection.back();
selection.listeners.push(showDerivation, showLogLines);
selection.show(finding);
if (finding) timeline.showSelection();
