// Fills in the page.

function showHeader() {
  const { decision } = report;
  document.title = `${decision ? `${decision.verdict}: ` : ""}${report.specification} · nfer report`;
  $("#files").textContent = `${report.specification} on ${report.trace}`;
  $("#facts").append(...report.facts.map((fact) => html("li", {}, fact)));
  $("#verdict").hidden = !decision;
  if (!decision) return $("#headline").append("Derived intervals");

  const target = lanes[decision.target].text;
  fill($("#verdict"), { class: decision.verdict }, [decision.verdict]);
  $("#headline").textContent = {
    yes: `${target} is derived`,
    no: `${target} is never derived`,
    unknown: `${target} was neither found nor ruled out`,
  }[decision.verdict];
  if (decision.interval !== null) $("#finding").append(intervalButton(intervals[decision.interval]));
  else if (decision.reason) $("#finding").append(decision.reason);
  $("#explanation").hidden = !decision.explanation;
  $("#explanation pre").textContent = decision.explanation;
}

function showNotes() {
  const note = (text) => $("#notes").append(html("p", { class: "note" }, text));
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
showNotes();
showFragment();
// A timeline of one instant says little, so the witness and the rules come first.
if (duration === 0) {
  $("#graph").after($("#timeline"));
  for (const control of document.querySelectorAll("#timeline :is(button, .hint)")) control.hidden = true;
}

const list = new IntervalList();
const timeline = new Timeline((lane) => list.showLane(lane));
drawGraph((lane) => list.showLane(lane));
$("#back").onclick = () => selection.back();
selection.listeners.push(showDerivation);
selection.show(intervals[report.decision?.interval] ?? null);
