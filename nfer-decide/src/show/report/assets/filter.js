// The filter of the table. It is a list of terms, and a row must meet them all:
//   tries=5  user!="a b"  tries>=10   compare the whole value of a key
//   1min 35s  duration>2min           compare the duration
//   root  "invalid user"              look for the text anywhere in the row, in either case

const QUOTED = String.raw`"(?:[^"\\]|\\.)*"`;
const LENGTH = String.raw`(?:\d+(?:\.\d+)?\s*(?:days?|h|min|ms|us|ns|s)\s*)+(?<=\s|[a-z](?!\S))`;
// A duration may hold spaces, but in `status=500 us` the value ends before the next word.
const LENGTH_HERE = String.raw`(?:(?<![=<>]\s*)|(?<=[Dd]uration\s*[=!<>]+\s*))${LENGTH}`;
const TERM = new RegExp(String.raw`(?:([^\s"=!<>]+|${QUOTED})\s*(!=|<=|>=|==?|<|>)\s*)?(${QUOTED}|'[^']*'|${LENGTH_HERE}|\S+)`, "g");
const IS_LENGTH = new RegExp(`^${LENGTH}$`);

/** For each comparison, its words and the signs of a difference that meet it. */
const COMPARISONS = {
  "=": ["is", [0]], "==": ["is", [0]], "!=": ["is not", [-1, 1]],
  "<": ["is below", [-1]], "<=": ["is at most", [-1, 0]],
  ">": ["is above", [1]], ">=": ["is at least", [0, 1]],
};

function unquoted(text) {
  try {
    return text.startsWith('"') ? JSON.parse(text) : text.replace(/^'(.*)'$/, "$1");
  } catch {
    return text;
  }
}

/** Compares a key's value. A number and a text are in no order, and a row without the key fails. */
function keyTerm(key, operator, typed, listed) {
  const [[kind, wanted], wantedText, [verb, signs]] = [sortKey(typed), unquoted(typed), COMPARISONS[operator]];
  const isOrder = /[<>]/.test(operator);
  const test = (interval) => {
    const value = valueOf(interval, key);
    const [ownKind, own] = sortKey(value);
    if (ownKind === MISSING || (isOrder && ownKind !== kind)) return false;
    if (ownKind === NUMBER && kind === NUMBER) return signs.includes(compare(own, wanted));
    // Natural order calls `a01` and `a1` equal, so the texts themselves break the tie.
    return signs.includes(Math.sign(naturally(unquoted(value), wantedText)) || compare(unquoted(value), wantedText));
  };
  // `007` and `1e3` are texts here, though the reader may mean numbers.
  const isFutile = (isOrder || (sortKey(wantedText)[0] === TEXT && operator !== "!=")) && !listed.some((interval) => sortKey(valueOf(interval, key))[0] === kind);
  const doubt = isFutile && `No row can meet that: ${typed} is ${kind === NUMBER ? "a number" : "not a number"}, unlike every ${key}.`;
  return { words: `${key} ${verb} ${typed}`, test, doubt };
}

/** Compares a row's duration, or is null if the text is no duration. A number without a unit counts ticks. */
function lengthTerm(operator, typed) {
  const isTicks = /^\d+$/.test(typed);
  if (!isTicks && !(tick && IS_LENGTH.test(typed))) return null;
  const [wanted, unit] = isTicks ? [BigInt(typed), 1n] : [nanosecondsIn(typed), tick];
  const [verb, signs] = COMPARISONS[operator];
  return {
    words: `the duration ${verb} ${isTicks ? lengthText(wanted) : typed}`,
    test: (interval) => signs.includes(compare(lengthOf(interval) * unit, wanted)),
    doubt: isTicks && tick && wanted > 0n && `${typed} has no unit, so it counts ticks of ${lengthText(1)}.`,
  };
}

const searchText = (interval) => (interval.text ??= [
  lanes[interval.name].text, timeText(interval.start), timeText(interval.end), interval.due && timeText(interval.due),
  !tick && lengthOf(interval), ...interval.map.map((entry) => entry.join("=")),
].filter(Boolean).join(" ").toLowerCase());

function textTerm(wanted) {
  const lowered = wanted.toLowerCase();
  return { words: `the row contains “${wanted}”`, test: (interval) => searchText(interval).includes(lowered) };
}

/**
 * The terms of a filter on some intervals. Each has a `test`, `words` that tell the reader how it was
 * understood, and a `doubt` if that is probably not what was meant.
 */
function parseFilter(text, listed) {
  return [...text.matchAll(TERM)].map(([whole, left, operator, right]) => {
    const [key, typed] = [left && unquoted(left), right.trim()];
    if (!left) {
      const [lasts, contains] = [IS_LENGTH.test(typed) && lengthTerm("=", typed), textTerm(unquoted(typed))];
      const isValue = ({ map }) => map.some(([, value]) => unquoted(value) === typed);
      return lasts ? { words: `the duration or a value is ${typed}`, test: (row) => lasts.test(row) || isValue(row) } : contains;
    }
    if (listed.some((interval) => valueOf(interval, key) !== undefined)) return keyTerm(key, operator, typed, listed);
    const isDuration = key.toLowerCase() === "duration";
    const cause = isDuration ? `${typed} is no duration, such as ${tick ? "90s or 1min 30s" : "90"}` : `No row has a key ${key}`;
    return (isDuration && lengthTerm(operator, typed)) || { ...textTerm(whole.trim()), doubt: `${cause}, so that term is looked for as text.` };
  });
}

const passes = (interval, terms) => terms.every((term) => term.test(interval));
