// The intervals as a table, which reaches those that the timeline draws on top of one another.

const PAGE = 200;
const MOST_COLUMNS = 40;

/** The columns for a view. Each has a heading, a cell's contents, and a key to sort by. */
function columnsFor({ lane, listed, keys }) {
  // The brackets keep the `id` of a column such as Start apart from that of a key of the same name.
  const own = (heading, cell, order) => ({ id: `(${heading})`, heading, cell, order });
  const time = (heading, field, beside = () => undefined) => (
    own(heading, (row) => timeText(row[field], beside(row)), (row) => [NUMBER, BigInt(row[field])])
  );
  const columns = [];
  if (!lane) columns.push(own("Name", (row) => nameTag(row.name), (row) => [TEXT, lanes[row.name].text]));
  if (listed.some((row) => row.start !== row.end)) {
    const length = own("Duration", (row) => lengthText(lengthOf(row)), (row) => [NUMBER, lengthOf(row)]);
    columns.push(time("Start", "start"), time("End", "end", (row) => row.start), length);
  } else {
    columns.push(time("Time", "start"));
  }
  if (lane?.isPending) columns.push(time("Due", "due", (row) => row.start));
  for (const key of keys.slice(0, MOST_COLUMNS)) {
    columns.push({ id: key, heading: key, isKey: true, cell: (row) => valueOf(row, key) ?? "", order: (row) => sortKey(valueOf(row, key)) });
  }
  return columns;
}

function sorted(rows, { columns, sort }) {
  const column = columns.find(({ id }) => id === sort?.column);
  if (!column) return rows;
  const keyed = rows.map((row) => [column.order(row), row]);
  // Rows that lack the key come last in both directions.
  keyed.sort(([a], [b]) => (a[0] === MISSING) - (b[0] === MISSING) || sort.sign * compareKeys(a, b));
  return keyed.map(([, row]) => row);
}

/** How many of the listed names' intervals the page lacks, in words, or null if it has them all. */
function lacking() {
  const chosen = view.lane ? [view.lane] : lanes;
  const count = chosen.reduce((sum, lane) => sum + lane.total, 0) - view.listed.length;
  const isComplete = chosen.every((lane) => lane.complete);
  if (count > 0) return `${isComplete ? "" : "at least "}${counted(count, "more interval")}`;
  return isComplete ? null : "any intervals that evaluation did not reach";
}

/** How many intervals some rows are, out of those that the page holds of the listed names. */
function shareText(count) {
  const all = counted(view.listed.length, "interval") + (lacking() ? " on this page" : "");
  return count === view.listed.length ? all : `${digits(count)} of ${all}`;
}

/** Shows or hides a panel's note that its figures are only of what the page holds. */
function notePartial(note, consequence) {
  note.hidden = !lacking();
  note.textContent = note.hidden ? "" : `This page leaves out ${lacking()}. ${consequence}`;
}

class IntervalTable {
  constructor() {
    this.box = $("#list");
    fill($("#list-name"), { change: ({ target }) => choose(listing(lanes[target.value] ?? null)) }, [
      html("option", { value: "" }, "Every name"),
      ...lanes.map((lane) => html("option", { value: lane.id }, shorten(lane.text, 60))),
    ]);
    $("#list-filter").oninput = ({ target }) => choose({ filter: target.value }, "typing");
    $("#list-earlier").onclick = () => this.drawRows(Math.max(this.first - PAGE, 0), this.past);
    $("#list-later").onclick = () => this.drawRows(this.first, this.past + PAGE);
    this.box.onkeydown = (event) => this.key(event);
    window.addEventListener("resize", () => this.fit());
    panels.push((changed) => this.draw(changed));
  }

  draw(changed) {
    $("#list-name").value = view.lane?.id ?? "";
    // Setting the text while it is typed would move the caret.
    if ($("#list-filter").value !== view.filter) $("#list-filter").value = view.filter;
    if (changed("columns")) $("#list thead tr").replaceChildren(...view.columns.map((column) => this.heading(column)));
    if (changed("rows")) {
      view.columns.forEach(({ id }, index) => {
        const sign = view.sort?.column === id ? view.sort.sign : 0;
        $("#list thead tr").cells[index].setAttribute("aria-sort", ["descending", "none", "ascending"][sign + 1]);
      });
      this.drawConditions();
      this.drawRows(0, PAGE);
      this.box.scrollTop = 0;
    }
    if (changed("rows", "selected")) this.reveal();
  }

  /** Says which rows and columns are shown. Each condition that a click has set can be lifted by another. */
  drawConditions() {
    const condition = (text, lifted) => html("button", { class: "more", title: "Lift this condition", click: () => choose(lifted) }, `${text} ✕`);
    $("#conditions").replaceChildren(...[
      view.track !== null && condition(`Only ${view.track}`, { track: null }),
      view.bin && condition(`Only durations of ${binText(view.bin)}`, { bin: null }),
      view.terms.length > 0 && quiet(`Only where ${view.terms.map((term) => term.words).join(", and ")}`),
      ...view.terms.map(({ doubt }) => doubt && html("p", { class: "note" }, doubt)),
    ].filter(Boolean));
    notePartial($("#list-partial"), "The table and its filter do not see those; eval prints them all.");
    $("#list-count").textContent = shareText(view.rows.length);
    const hidden = view.keys.length - MOST_COLUMNS;
    $("#list-keys").textContent = hidden > 0 ? `No column for ${counted(hidden, "more key")}: the derivation shows them all.` : "";
  }

  heading({ id, heading, isKey }) {
    const click = () => choose({ sort: { column: id, sign: view.sort?.column === id ? -view.sort.sign : 1 } });
    return html("th", { class: isKey ? "value" : "" }, html("button", { tabindex: -1, click }, heading));
  }

  drawRows(first, past) {
    Object.assign(this, { first, past });
    $("#list tbody").replaceChildren(...view.rows.slice(first, past).map((row) => {
      const cells = view.columns.map(({ heading, isKey, cell }) => html("td", { class: isKey ? "value" : "", "data-heading": heading }, cell(row)));
      return html("tr", { id: `row-${row.id}`, click: () => this.pick(row) }, ...cells);
    }));
    $("#list-earlier").hidden = first === 0;
    $("#list-later").hidden = past >= view.rows.length;
    this.fit();
    this.mark();
  }

  /** The edge of a scrolling table can cut 279 to 27, so the rows of one that is too wide wrap instead. */
  fit() {
    this.box.classList.remove("wrapped");
    this.box.classList.toggle("wrapped", this.box.scrollWidth > this.box.clientWidth);
  }

  mark() {
    const id = `row-${view.selected?.id}`;
    for (const row of $("#list tbody").children) markCurrent(row, row.id === id);
    this.box.setAttribute("aria-activedescendant", view.selected ? id : "");
  }

  /** Scrolls the table, and not the page, to the selected row. */
  reveal() {
    const index = view.rows.indexOf(view.selected);
    const first = Math.max(index - PAGE / 2, 0);
    if (index >= 0 && (index < this.first || index >= this.past)) this.drawRows(first, first + PAGE);
    else this.mark();
    if (index >= 0) scrollWithin(this.box, $("#list tr[aria-current]"), this.box.matches(".wrapped") ? 0 : $("#list thead").offsetHeight);
  }

  /** Selects a row, and scrolls the page as far towards its log lines as leaves the row in sight. */
  pick(row, gesture) {
    select(row, { gesture });
    for (const part of ["#log", "#list tr[aria-current]"]) $(part).scrollIntoView({ block: "nearest" });
  }

  /** The table is one tab stop. Up and down move the selection, and left and right move among the headings. */
  key(event) {
    if (event.ctrlKey || event.metaKey || event.altKey) return;
    const down = { ArrowUp: -1, ArrowDown: 1, PageUp: -10, PageDown: 10, Home: -Infinity, End: Infinity }[event.key];
    const across = { ArrowLeft: -1, ArrowRight: 1 }[event.key];
    const moved = (items, item, step) => items[Math.min(Math.max(items.indexOf(item) + step, 0), items.length - 1)];
    if (down || across) event.preventDefault();
    if (across) moved([...this.box.querySelectorAll("th button")], document.activeElement, across).focus();
    if (down && view.rows.length > 0) {
      this.box.focus({ preventScroll: true });
      this.pick(moved(view.rows, view.selected, down), "arrows");
    }
  }
}
