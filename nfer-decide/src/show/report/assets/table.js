// The intervals as a table, which reaches those that the timeline draws on top of one another.

const PAGE = 200;
const MOST_COLUMNS = 40;

/** The columns for some lanes. Each has a heading, a cell's contents, and a value to sort by. */
function columnsFor(chosen) {
  const members = chosen.flatMap((lane) => lane.intervals);
  const time = (heading, field, beside = () => undefined) => (
    { heading, cell: (row) => timeText(row[field], beside(row)), order: (row) => BigInt(row[field]) }
  );
  const columns = [];
  if (chosen.length > 1) columns.push({ heading: "Name", cell: (row) => nameTag(row.name), order: (row) => lanes[row.name].text });
  if (members.some((row) => row.start !== row.end)) {
    const length = { heading: "Duration", cell: (row) => lengthText(lengthOf(row)), order: lengthOf };
    columns.push(time("Start", "start"), time("End", "end", (row) => row.start), length);
  } else {
    columns.push(time("Time", "start"));
  }
  if (chosen.length === 1 && chosen[0].isPending) columns.push(time("Due", "due", (row) => row.start));
  for (const key of keysOf(members).slice(0, MOST_COLUMNS)) {
    columns.push({ heading: key, isKey: true, cell: (row) => valueOf(row, key) ?? "", order: (row) => valueOf(row, key) });
  }
  return columns;
}

class IntervalTable {
  constructor(first) {
    this.name = $("#list-name");
    this.filter = $("#list-filter");
    this.name.append(html("option", { value: "" }, "Every name"));
    for (const lane of lanes.filter((lane) => lane.intervals.length > 0)) {
      this.name.append(html("option", { value: lane.id }, shorten(lane.text, 60)));
    }
    this.name.value = first?.id ?? "";
    this.name.onchange = () => this.chooseName();
    this.filter.oninput = () => this.narrow(null);
    $("#list-earlier").onclick = () => this.draw(Math.max(this.first - PAGE, 0), this.past);
    $("#list-later").onclick = () => this.draw(this.first, this.past + PAGE);
    selection.listeners.push((interval) => this.reveal(interval));
    this.chooseName();
  }

  showLane(lane) {
    if (lane.intervals.length === 0) return;
    this.name.value = lane.id;
    this.chooseName();
    $("#intervals").scrollIntoView({ block: "nearest" });
  }

  chooseName() {
    // The names derived last are what the rules were written to find, so they come first.
    const all = [...lanes.filter((lane) => lane.derived).reverse(), ...lanes.filter((lane) => !lane.derived)];
    this.lanes = this.name.value === "" ? all : [lanes[this.name.value]];
    this.columns = columnsFor(this.lanes);
    this.sorted = null;
    this.narrow(null);
  }

  /** Lists the intervals that pass the filter, and that last as long as the bin says, if any. */
  narrow(bin) {
    const words = this.filter.value.toLowerCase().split(/\s+/).filter(Boolean);
    const textOf = (interval) => (interval.text ??= [
      lanes[interval.name].text, periodText(interval), ...interval.map.map((entry) => entry.join("=")),
    ].join(" ").toLowerCase());
    const matches = (interval) => words.every((word) => textOf(interval).includes(word));
    const matching = this.lanes.flatMap((lane) => lane.intervals.filter(matches));
    const isOneName = this.lanes.length === 1;
    showDurations(this.lanes[0]?.text, isOneName ? matching : [], bin, (bin) => this.narrow(bin));
    this.rows = bin ? matching.filter((row) => bin.from <= lengthOf(row) && lengthOf(row) < bin.to) : matching;
    const [{ total, intervals: held, complete } = {}] = this.lanes;
    const isPart = isOneName && (this.rows.length < total || !complete);
    $("#list-count").textContent = isPart
      ? `${digits(this.rows.length)} of ${complete ? "" : "at least "}${counted(total, "interval")}${held.length < total ? `; this page holds ${digits(held.length)}` : ""}`
      : counted(this.rows.length, "interval");
    this.sort();
    $("#list-hint").hidden = $("#list").scrollWidth <= $("#list").clientWidth;
  }

  sort() {
    if (this.sorted) {
      const { column, sign } = this.sorted;
      const keyed = this.rows.map((row) => [column.isKey ? sortKey(column.order(row)) : [0, column.order(row)], row]);
      // Rows that lack the key come last in both directions.
      keyed.sort(([a], [b]) => (a[0] === MISSING) - (b[0] === MISSING) || sign * compareKeys(a, b));
      this.rows = keyed.map(([, row]) => row);
    }
    $("#list thead tr").replaceChildren(...this.columns.map((column) => this.heading(column)));
    this.draw(0, PAGE);
    $("#list").scrollTop = 0;
  }

  heading(column) {
    const sign = this.sorted?.column === column ? this.sorted.sign : 0;
    const click = () => {
      this.sorted = { column, sign: sign === 1 ? -1 : 1 };
      this.sort();
      $("#list th:not([aria-sort=none]) button").focus();
    };
    const attributes = { "aria-sort": ["descending", "none", "ascending"][sign + 1], class: column.isKey ? "value" : "" };
    return html("th", attributes, html("button", { click }, column.heading));
  }

  draw(first, past) {
    Object.assign(this, { first, past });
    $("#list tbody").replaceChildren(...this.rows.slice(first, past).map((row) => {
      const [click, keydown] = [() => selection.set(row), (event) => event.key === "Enter" && selection.set(row)];
      const cells = this.columns.map(({ cell }) => html("td", {}, cell(row)));
      return html("tr", { "data-id": row.id, tabindex: 0, click, keydown }, ...cells);
    }));
    $("#list-earlier").hidden = first === 0;
    $("#list-later").hidden = past >= this.rows.length;
    this.mark();
  }

  mark() {
    for (const row of $("#list tbody").children) markCurrent(row, row.dataset.id === String(selection.interval?.id));
  }

  /** Scrolls the table, and not the page, to the row of an interval. */
  reveal(interval) {
    const index = this.rows.indexOf(interval);
    const first = Math.max(index - PAGE / 2, 0);
    if (index >= 0 && (index < this.first || index >= this.past)) this.draw(first, first + PAGE);
    else this.mark();
    const [box, row] = ["#list", "#list tr[aria-current]"].map((selector) => $(selector)?.getBoundingClientRect());
    if (row && (row.top < box.top + row.height || row.bottom > box.bottom)) $("#list").scrollTop += row.top - box.top - box.height / 2;
  }
}
