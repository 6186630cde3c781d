// The timeline's tracks: one for each name or, if the name is split, for each value of a key.

const ROW = 18;
const TRACK_PADDING = 5;
const MOST_ROWS = duration > 0 ? 8 : 1;
const MOST_VALUES = 100;

/** Puts each interval of a track in the first row where it is alone, or else in the row that is free soonest. */
function withRows(track) {
  const { lane, members } = track;
  track.rows = [];
  const ends = [];
  // Every pending wait lasts to the end of the trace, so they all overlap.
  const mostRows = Math.min(MOST_ROWS, lane.isPending ? 3 : Infinity);
  for (const interval of members) {
    let row = ends.findIndex((end) => end < interval.from);
    if (row < 0) row = ends.length < mostRows ? ends.length : ends.indexOf(Math.min(...ends));
    ends[row] = Math.max(ends[row] ?? 0, interval.to);
    (track.rows[row] ??= []).push(interval);
    Object.assign(interval, { track, row });
  }
  return track;
}

const countText = ({ intervals, total, complete }) => (
  (intervals.length < total ? `${digits(intervals.length)} of ` : "") + digits(total) + (complete ? "" : "+")
);

/** The most frequent values have a track each, and the others share one. */
function splitTracks({ lane, key }) {
  const values = lane.intervals.map((interval) => valueOf(interval, key));
  const groups = new Map(values.map((value) => [value, []]));
  lane.intervals.forEach((interval, index) => groups.get(values[index]).push(interval));
  const ranked = [...groups].sort(([a, some], [b, others]) => others.length - some.length || compareValues(a, b));
  const more = lane.complete && lane.intervals.length === lane.total ? "" : "+";
  const track = (text, members) => ({ lane, text: `${lane.text} ${text}`, count: digits(members.length) + more, members, isPart: true });
  const tracks = ranked.slice(0, MOST_VALUES).map(([value, members]) => (
    track(value === undefined ? `with no ${key}` : `${key}=${value}`, members)
  ));
  const rare = new Set(ranked.slice(MOST_VALUES).map(([value]) => value));
  if (rare.size > 0) tracks.push(track(`with ${counted(rare.size, "other value")}`, lane.intervals.filter((_, index) => rare.has(values[index]))));
  // What the page leaves out may have values that have no track.
  const count = digits(lane.total - lane.intervals.length) + (lane.complete ? "" : "+");
  return more ? [...tracks, { lane, text: `${lane.text} not on this page`, count, members: [], isAbsent: true }] : tracks;
}

/** Every track from the top down. A name's pending deadlines come directly below it. */
function allTracks(split) {
  const inOrder = lanes.filter((lane) => !lane.isPending).flatMap((lane) => (lane.waiting ? [lane, lane.waiting] : [lane]));
  return inOrder.flatMap((lane) => (
    lane === split?.lane ? splitTracks(split) : [{ lane, text: lane.text, count: countText(lane), members: lane.intervals }]
  )).map(withRows);
}

const trackNamed = (tracks, text) => tracks.find((track) => track.isPart && track.text === text);

/** The ways to split a name. */
const splits = lanes.flatMap((lane) => keysOf(lane.intervals).map((key) => ({ lane, key, text: `${lane.text} by ${key}` })));
