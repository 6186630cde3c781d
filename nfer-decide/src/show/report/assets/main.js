// Fills in the page.

const { decision } = report;

/** Text in which what stands between backticks is code. A backtick within a quoted value stays as it is. */
const withCode = (text) => text.split(new RegExp(`(${QUOTED}|\`[^\`]+\`)`)).map((piece, index) => (
  index % 2 && piece.startsWith("`") ? html("code", {}, piece.slice(1, -1)) : piece
));

/** A line of an explanation, with a button in place of each interval that it mentions. */
function withButtons(text, [mention, ...others]) {
  if (!mention) return withCode(text);
  const [spelt, id] = mention;
  return text.split(spelt).flatMap((piece, index) => [...(index ? [intervalButton(intervals[id])] : []), ...withButtons(piece, others)]);
}

/** The headline of a page with no target: how the expectations fared, if there are any. */
function showGate() {
  const outcomes = report.expectations.map((it) => it.outcome);
  const worst = ["failed", "unknown", "held"].find((outcome) => outcomes.includes(outcome));
  $("#verdict").hidden = !worst;
  if (!worst) return $("#headline").append("Derived intervals");
  fill($("#verdict"), { class: worst }, [worst]);
  const count = outcomes.filter((outcome) => outcome === worst).length;
  $("#headline").append(`${count} of ${counted(outcomes.length, "expectation")} ${worst === "unknown" ? "could not be judged" : worst}`);
}

function showHeader() {
  document.title = `${decision ? `${decision.verdict}: ` : ""}${report.specification} · nfer report`;
  $("#files").textContent = `${report.specification} on ${report.trace}`;
  for (const [label, meaning] of report.facts) {
    $("#facts").append(html("li", {}, label));
    $("#about dl").append(html("dt", {}, label), html("dd", {}, ...withCode(meaning)));
  }
  if (!decision) return showGate();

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
  else if (decision.reason) $("#finding").append(...withCode(decision.reason));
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
  for (const { depth, style, text, mentions } of lines) {
    const list = parents[depth].querySelector(":scope > ul") ?? parents[depth].appendChild(html("ul", {}));
    // One interval's text may begin another's, so the longer is looked for first.
    const parts = style.includes("verbatim") ? [text] : withButtons(text, mentions.toSorted(([a], [b]) => b.length - a.length));
    parents[depth + 1] = list.appendChild(html("li", {}, html("div", { class: style }, ...parts)));
  }
}

function showNotes() {
  const note = (...parts) => $("#notes").append(html("p", { class: "note" }, ...parts));
  for (const { text, pending, waiting } of lanes.filter((lane) => lane.waiting)) {
    const count = `${counted(pending, "deadline")} of ${text} ${pending === 1 ? "is" : "are"} pending`;
    const button = html("button", { class: "more", click: () => listAll(waiting) }, pending === 1 ? "List it" : "List them");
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
  for (const reason of report.reasons) $("#reasons").append(html("li", {}, ...withCode(reason)));
  for (const { cells, current } of report.table) {
    const row = html("tr", {}, ...cells.map((cell) => html("td", {}, cell)));
    markCurrent(row, current);
    $("#fragment tbody").append(row);
  }
}

showHeader();
showExplanation(decision?.explanation ?? []);
showExpectations();
showNotes();
showFragment();
// A timeline of one instant says little, so the witness and the rules come first.
if (duration === 0) {
  $("#graph").after($("#timeline"));
  $("#inspect").after($("#intervals"));
  for (const control of document.querySelectorAll("#timeline :is(button, .hint)")) control.hidden = true;
}

const targetLane = lanes[decision?.target];
const nearMiss = decision?.explanation.flatMap((line) => line.mentions)[0]?.[1];
/** The page opens on what answers the question: what was found, else what is pending, else what came nearest. */
const finding = decision
  ? intervals[decision.interval] ?? targetLane.waiting?.intervals[0] ?? intervals[nearMiss] ?? null
  : intervals[report.expectations.flatMap((it) => it.findings)[0]] ?? null;
const openingLane = lanes[finding?.name] ?? targetLane ?? derivedFirst.find((lane) => !lane.isPending && lane.intervals.length > 0) ?? null;
const showAddress = () => followAddress({ lane: openingLane, selected: finding, root: finding });

new IntervalTable();
const timeline = new Timeline();
drawGraph();
panels.push(drawLogLines, drawDurations, drawDerivation, markRule);
oneTabStop($("#tree"), ".interval");
oneTabStop($("#drawing"), ".rule-row");
$("#back").onclick = goBack;
$("#to-log").onclick = () => $("#log").scrollIntoView({ block: "nearest" });
document.addEventListener("keydown", ({ key, target }) => key === "Escape" && !target.matches("input, select") && select(null));
window.addEventListener("popstate", showAddress);
showAddress();
