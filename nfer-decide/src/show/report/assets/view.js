// The one state that all panels follow, and the changes that a reader can make to it.
//
// The selected interval is always a row of the table. Selecting an interval that the table hides
// makes the table list it, and narrowing the table moves the selection to a row that is left.

/**
 * What the reader has chosen. The address holds these parts.
 *   lane      the name that the table lists, or null for every name
 *   filter    the text in the filter box
 *   track     the label of the one track of a split name that the table lists, or null
 *   bin       the durations that the table lists, as {from, to} with `to` left out, or null
 *   sort      {column, sign}, or null for the order of time within each name
 *   split     one of `splits`, or null
 *   selected  an interval, or null
 *   root      the top of the derivation tree: the selection, or an interval that rests on it
 */
const NOTHING_CHOSEN = { lane: null, filter: "", track: null, bin: null, sort: null, split: null, selected: null, root: null };

/** The choices, and what `withResults` works out from them. */
let view = {};
/** Functions that draw a panel. Each is given a test of whether any of some parts of the view changed. */
const panels = [];
/** The views that the Back button of the derivation returns to. A page in a notebook has no other history. */
const earlierViews = [];

const differences = (before, after) => (...parts) => parts.some((part) => before[part] !== after[part]);
const isInBin = (interval, bin) => !bin || (bin.from <= lengthOf(interval) && lengthOf(interval) < bin.to);

/** A view with some new choices, and with the tracks, rows and derivation that follow from them. */
function withResults(choices, before = view) {
  const next = { ...before, ...choices };
  const changed = differences(before, next);
  if (changed("split")) next.tracks = allTracks(next.split);
  if (changed("lane")) {
    next.listed = next.lane?.intervals ?? derivedFirst.flatMap((lane) => lane.intervals);
    next.keys = keysOf(next.listed);
    next.columns = columnsFor(next);
  }
  if (changed("lane", "filter", "track")) {
    next.terms = parseFilter(next.filter, next.listed);
    const members = next.track === null ? next.listed : trackNamed(next.tracks, next.track).members;
    next.matching = members.filter((interval) => passes(interval, next.terms));
  }
  if (changed("matching", "bin", "sort")) {
    next.rows = sorted(next.matching.filter((interval) => isInBin(interval, next.bin)), next);
  }
  if (changed("selected")) next.lit = new Set(stepsBelow(next.selected).keys());
  return next;
}

/** Draws a view. What has the focus stays where it is on the screen, though the panels above it may grow. */
function draw(next) {
  const [changed, focused] = [differences(view, next), document.activeElement];
  const top = () => focused.getBoundingClientRect().top;
  const before = top();
  view = next;
  for (const panel of panels) panel(changed);
  if (focused.isConnected && focused.offsetParent) window.scrollBy(0, top() - before);
}

let lastGesture;

/** Makes new choices. Changes in a row with the same `gesture`, such as keystrokes, are one step of the history. */
function choose(choices, gesture) {
  let next = withResults(choices);
  const isNarrowed = differences(view, next)("lane", "filter", "track", "bin");
  if (isNarrowed && !next.rows.includes(next.selected)) {
    const first = next.rows[0] ?? null;
    next = withResults({ selected: first, root: first }, next);
  }
  const isNewStep = !gesture || gesture !== lastGesture;
  lastGesture = gesture;
  if (isNewStep && view.selected && view.selected !== next.selected) earlierViews.push(view);
  if (isNewStep) saveAddress();
  $("#link").hidden = true;
  draw(next);
  if (isNewStep) saveAddress(true);
  else saveAddressSoon();
}

/** Selects an interval, and lifts whichever of the table's conditions would hide it. */
function select(interval, { root = interval, gesture } = {}) {
  const choices = { selected: interval, root };
  if (interval) {
    const isListed = view.lane === null || view.lane.id === interval.name;
    if (!isListed) Object.assign(choices, listing(lanes[interval.name]));
    if (interval.track.text !== view.track) choices.track = null;
    if (!isInBin(interval, view.bin)) choices.bin = null;
    const terms = isListed ? view.terms : parseFilter(view.filter, choices.lane.intervals);
    if (!passes(interval, terms)) choices.filter = "";
  }
  choose(choices, gesture);
}

/** The choices that list another name. The filter stays, since it often suits several names. */
const listing = (lane) => ({ lane, track: null, bin: null, sort: null });

/** Lists all the intervals of a name, or of one track of a split name, and scrolls to the table. */
function listAll(lane, track = null) {
  choose({ ...listing(lane), track, filter: "" });
  $("#intervals").scrollIntoView({ block: "nearest" });
}

function goBack() {
  const earlier = earlierViews.pop();
  lastGesture = undefined;
  draw(withResults(Object.fromEntries(Object.keys(NOTHING_CHOSEN).map((part) => [part, earlier[part]]))));
  saveAddress(true);
}
