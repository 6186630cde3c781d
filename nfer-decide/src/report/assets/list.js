// The intervals as a list, which reaches those that the timeline draws on top of one another.

const PAGE = 200;

class IntervalList {
  constructor() {
    this.name = $("#list-name");
    this.filter = $("#list-filter");
    this.name.append(html("option", { value: "" }, "Every name"));
    for (const lane of lanes.filter((lane) => lane.intervals.length > 0)) {
      this.name.append(html("option", { value: lane.id }, shorten(lane.text, 60)));
    }
    this.name.onchange = this.filter.oninput = () => this.update();
    selection.listeners.push(() => this.mark());
    this.update();
  }

  showLane(lane) {
    if (lane.intervals.length === 0) return;
    this.name.value = lane.id;
    this.update();
    $("#intervals").scrollIntoView({ block: "nearest" });
  }

  update() {
    const words = this.filter.value.toLowerCase().split(/\s+/).filter(Boolean);
    const textOf = (interval) => (interval.text ??= [
      lanes[interval.name].text, periodText(interval), ...interval.map.map((entry) => entry.join("=")),
    ].join(" ").toLowerCase());
    // The names derived last are what the rules were written to find, so they come first.
    const all = [...lanes.filter((lane) => lane.derived).reverse(), ...lanes.filter((lane) => !lane.derived)];
    const chosen = this.name.value === "" ? all : [lanes[this.name.value]];
    const matches = (interval) => words.every((word) => textOf(interval).includes(word));
    this.matching = chosen.flatMap((lane) => lane.intervals.filter(matches));
    this.shown = 0;
    $("#list").replaceChildren();
    $("#list-count").textContent = counted(this.matching.length, "interval");
    this.showMore();
  }

  showMore() {
    $("#list .more")?.remove();
    $("#list").append(...this.matching.slice(this.shown, (this.shown += PAGE)).map(intervalButton));
    if (this.shown < this.matching.length) {
      $("#list").append(html("button", { class: "more", click: () => this.showMore() }, "Show more"));
    }
    this.mark();
  }

  mark() {
    for (const row of $("#list").children) markCurrent(row, row.dataset.id === String(selection.interval?.id));
  }
}
