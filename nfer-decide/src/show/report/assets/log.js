// The lines of a raw log that the selected interval rests on, in the order of their files.

const MOST_LOG_LINES = 2000;

const logFiles = new Set(intervals.flatMap(({ log }) => (log ? [log[0]] : [])));
const baseName = (file) => file.split(/[\\/]/).at(-1);
/** A file goes by its last part, unless two files share theirs. */
const fileText = new Set([...logFiles].map(baseName)).size === logFiles.size ? baseName : (file) => file;

/** Each reason why an interval may rest on more lines than the page has of it. */
function missingLines(steps) {
  const cut = steps.find(({ group }) => group && !group.is_whole)?.group;
  const unlogged = steps.filter(({ rule, log }) => rule === null && !log).length;
  return [
    cut && `Lines may be missing: of a large group, this page holds only ${counted(cut.size, "member")}.`,
    steps.some((step) => step.premises.includes(null)) && "Lines are missing: this page has no room for some steps of the derivation.",
    steps.some((step) => step.laps) && "Of many laps of a cycle, only the lines of the first are shown.",
    unlogged > 0 && `It also rests on ${counted(unlogged, "event")} from outside the raw logs.`,
  ].filter(Boolean);
}

function drawLogLines(changed) {
  $("#log").hidden = logFiles.size === 0;
  if (!changed("selected") || $("#log").hidden) return;
  const { selected, lit } = view;
  $("#to-log").hidden = !selected;
  // One line may make several events.
  const events = [...new Map([...lit].filter(({ log }) => log).map((step) => [`${step.log[0]}:${step.log[1]}`, step])).values()];
  // The steps nearest to the selection come first, so those are the ones that a cut keeps.
  const shown = events.slice(0, MOST_LOG_LINES).sort((a, b) => naturally(a.log[0], b.log[0]) || a.log[1] - b.log[1]);
  $("#log-lines").replaceChildren(...shown.map(({ name, log: [file, line, text] }) => (
    html("div", { class: "log-line", style: `border-color: ${colourOf(name)}` }, quiet(`${fileText(file)}:${line}`), html("span", { class: "value" }, text))
  )));
  const count = `${shown.length < events.length ? `${digits(shown.length)} of ` : ""}${counted(events.length, "line")}`;
  $("#log-of").replaceChildren(...(selected ? [quiet(`${count} behind `), ...intervalTags(selected)] : [quiet("Select an interval to see the lines behind it.")]));
  $("#log-missing").replaceChildren(...missingLines([...lit]).map((text) => html("p", { class: "note" }, text)));
  if (events.length > 0) scrollWithin($("#log-lines"), $("#log-lines").children[shown.indexOf(events[0])]);
}

/** Scrolls the page to the log lines, unless that would hide what was just clicked, at `y` in the window. */
function approachLogLines(y) {
  const distance = $("#log-lines").getBoundingClientRect().top + 100 - window.innerHeight;
  if (!$("#log").hidden && distance > 0 && distance < y - 40) window.scrollBy(0, distance);
}
