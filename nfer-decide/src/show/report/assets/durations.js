// The distribution of the durations of the intervals in the table.

const MOST_BINS = 10;

/** Round edges around sorted lengths: evenly spaced or, if a few are far longer, growing. */
function binEdges(lengths) {
  const [least, median, most] = [lengths[0], quantile(lengths, 0.5), lengths.at(-1)];
  if (most > 20n * median && most > 20n) {
    const first = Number(lengths.find((length) => length > 0n));
    const factor = Math.max((Number(most) / first) ** (1 / (MOST_BINS - 2)), 1.5);
    const edges = [0n, roundLength(first + 1)];
    while (edges.at(-1) <= most) edges.push(roundLength(Number(edges.at(-1)) * factor));
    return edges;
  }
  const step = roundLength(Number(most - least + 1n) / MOST_BINS);
  const edges = [(least / step) * step];
  while (edges.at(-1) <= most) edges.push(edges.at(-1) + step);
  return edges;
}

/** The least of the sorted lengths that at least this share of them do not exceed. */
const quantile = (lengths, share) => lengths[Math.max(Math.ceil(share * lengths.length) - 1, 0)];

const sortedLengths = (members) => members.map(lengthOf).sort(compare);
const binText = ({ from, to }) => (to - from === 1n ? lengthText(from) : `${lengthText(from)} to < ${lengthText(to)}`);

/** Draws a bar for each range of durations. It counts the rows that meet the table's other conditions. */
function drawDurations(changed) {
  const { lane, matching } = view;
  if (!changed("matching", "bin")) return;
  $("#durations").hidden = !lane?.intervals.some(({ start, end }) => start !== end);
  if ($("#durations").hidden) return;
  const lengths = sortedLengths(matching);
  $("#durations h2").textContent = `Durations of ${view.track ?? lane.text}`;
  $("#durations-of").textContent = (view.terms.length > 0 ? "Those that pass the filter: " : "") + shareText(lengths.length);
  notePartial($("#durations-partial"), "Their durations may be shorter or longer than any shown here.");
  const figures = lengths.length > 0 ? [["shortest", 0], ["median", 0.5], ["90%", 0.9], ["99%", 0.99], ["longest", 1]] : [];
  $("#quantiles").replaceChildren(...figures.map(([name, share]) => (
    html("li", {}, quiet(name), " ", lengthText(quantile(lengths, share)))
  )));

  // The edges come from all of the name's intervals, so a chosen bar stays as the filter changes.
  const edges = (lane.edges ??= binEdges(sortedLengths(lane.intervals)));
  const bins = edges.slice(1).map((to, index) => ({ from: edges[index], to, count: 0 }));
  let at = 0;
  for (const length of lengths) {
    while (length >= bins[at].to) at++;
    bins[at].count++;
  }
  const highest = Math.max(...bins.map((bin) => bin.count), 1);
  const focused = [...$("#bins").children].indexOf(document.activeElement);
  $("#bins").replaceChildren(...bins.map((bin) => {
    const isChosen = bin.from === view.bin?.from && bin.to === view.bin.to;
    const bar = html("span", { class: "share" }, html("span", { style: `width: ${(100 * bin.count) / highest}%` }));
    const attributes = { class: "bin", "aria-pressed": isChosen, click: () => choose({ bin: isChosen ? null : bin }) };
    if (bin.count === 0 && !isChosen) attributes.disabled = "";
    return html("button", attributes, html("span", {}, binText(bin)), bar, html("span", {}, digits(bin.count)));
  }));
  $("#bins").children[focused]?.focus({ preventScroll: true });
}
