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

/** Draws a bar for each range of durations. A click passes on its range, or null to clear it. */
function showDurations(title, members, chosen, onChoose) {
  const lengths = members.map(lengthOf).sort((a, b) => (a < b ? -1 : Number(a > b)));
  $("#durations").hidden = !(lengths.at(-1) > 0n);
  if ($("#durations").hidden) return;
  $("#durations h2").textContent = `Durations of ${title}`;
  const figures = [["shortest", 0], ["median", 0.5], ["90%", 0.9], ["99%", 0.99], ["longest", 1]];
  $("#quantiles").replaceChildren(...figures.map(([name, share]) => (
    html("li", {}, quiet(name), " ", lengthText(quantile(lengths, share)))
  )));

  const edges = binEdges(lengths);
  const bins = edges.slice(1).map((to, index) => ({ from: edges[index], to, count: 0 }));
  let at = 0;
  for (const length of lengths) {
    while (length >= bins[at].to) at++;
    bins[at].count++;
  }
  const highest = Math.max(...bins.map((bin) => bin.count));
  $("#bins").replaceChildren(...bins.map((bin) => {
    const isChosen = bin.from === chosen?.from;
    const range = bin.to - bin.from === 1n ? lengthText(bin.from) : `${lengthText(bin.from)} to < ${lengthText(bin.to)}`;
    const bar = html("span", { class: "share" }, html("span", { style: `width: ${(100 * bin.count) / highest}%` }));
    const attributes = { class: "bin", "aria-pressed": isChosen, click: () => onChoose(isChosen ? null : bin) };
    return fill(html("button", attributes, html("span", {}, range), bar, html("span", {}, digits(bin.count))), bin.count ? {} : { disabled: "" }, []);
  }));
}
