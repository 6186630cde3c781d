// The view in the page's address, so that Back works and a link shows a colleague the same view.
// An example is `#name=BURST&filter=tries%3E5&time=1000-2000`.

/** An interval's number and a checksum. A page that is written anew may give that number to another interval. */
function labelOf({ id, name, start, end, map }) {
  let sum = 0;
  for (const letter of JSON.stringify([lanes[name].text, start, end, map])) sum = (sum * 131 + letter.codePointAt(0)) % 4294967291;
  return `${id}.${sum.toString(36)}`;
}

function addressOfView() {
  const { lane, filter, track, bin, sort, split, selected, root } = view;
  const parts = {
    filter,
    track,
    lasts: bin && `${bin.from}-${bin.to}`,
    sort: sort && `${sort.sign < 0 ? "-" : "+"}${sort.column}`,
    split: split?.text,
    selected: selected && labelOf(selected),
    root: root !== selected && labelOf(root),
    time: duration > 0 && timeline.range().join("-"),
  };
  return `#${new URLSearchParams([["name", lane?.text ?? ""], ...Object.entries(parts).filter(([, text]) => text)])}`;
}

let pendingSave;

function saveAddress(isNewStep = false) {
  clearTimeout(pendingSave);
  const address = addressOfView();
  if (address === location.hash) return;
  try {
    history[isNewStep ? "pushState" : "replaceState"](null, "", address);
  } catch {
    // A frame in a notebook has no address of its own, and the page works without one.
  }
}

/** Browsers limit how often an address may change, so a drag or a run of keys is saved when it pauses. */
function saveAddressSoon() {
  clearTimeout(pendingSave);
  pendingSave = setTimeout(saveAddress, 150);
}

/** Shows the view that the address holds, or else the opening one. A note names the parts that fit nothing here. */
function followAddress(opening) {
  clearTimeout(pendingSave);
  lastGesture = undefined;
  earlierViews.length = 0;
  const [parts, unknown] = [new URLSearchParams(location.hash.slice(1)), []];
  const read = (part, parse) => {
    const found = parts.get(part) ? parse(parts.get(part)) : null;
    if (found === undefined) unknown.push(`${part}=${shorten(parts.get(part), 60)}`);
    return found ?? null;
  };
  const range = (text) => text.match(/^(\d{1,30})-(\d{1,30})$/)?.slice(1).map(BigInt);
  const interval = (label) => [intervals[parseInt(label)]].find((found) => found && labelOf(found) === label);

  const lane = parts.has("name") ? read("name", (text) => lanes.find((lane) => lane.text === text)) : opening.lane;
  const lasts = read("lasts", range);
  const split = read("split", (text) => splits.find((split) => split.text === text));
  const selected = read("selected", interval);
  const choices = {
    lane,
    split,
    selected,
    root: (selected && read("root", interval)) ?? selected,
    filter: parts.get("filter") ?? "",
    track: read("track", (text) => (split?.lane === lane ? trackNamed(splitTracks(split), text)?.text : undefined)),
    bin: lasts && { from: lasts[0], to: lasts[1] },
    sort: read("sort", (text) => ({ sign: text[0] === "-" ? -1 : 1, column: text.slice(1) })),
  };
  const hasChoices = ["name", "filter", "track", "lasts", "sort", "split", "selected"].some((part) => parts.has(part));
  draw(withResults(hasChoices ? choices : { ...NOTHING_CHOSEN, ...opening }));
  read("sort", (text) => view.columns.find(({ id }) => id === text.slice(1)));
  const time = read("time", (text) => [range(text)].find((ends) => ends && epoch <= ends[0] && ends[0] <= ends[1] && ends[1] <= epoch + BigInt(duration)));
  if (time) timeline.showRange(time);
  else if (view.selected) timeline.showSelection();
  else timeline.showAll();
  $("#link").hidden = unknown.length === 0;
  $("#link").textContent = `The link may be to another version of this report. These parts of it fit nothing here: ${unknown.join(", ")}.`;
}
