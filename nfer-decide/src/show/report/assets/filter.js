// The filter of the table. It is a list of terms, and a row must meet them all:
//   tries=5  user!="a b"  tries>=10   compare the whole value of a key
//   1min 35s  duration>2min           compare the duration
//   root  "invalid user"              look for the text anywhere in the row, in either case

const QUOTED = String.raw`"(?:[^"\\]|\\.)*"`;
const LENGTH = String.raw`(?:\d+(?:\.\d+)?(?:days?|h|min|ms|us|ns|s)(?:\s+|$))+`;
const TERM = new RegExp(String.raw`(?:([^\s"=!<>]+|${QUOTED})\s*(!=|<=|>=|=|<|>)\s*)?(${QUOTED}|${LENGTH}|\S+)`, "g");
const IS_LENGTH = new RegExp(`^${LENGTH}$`);

/** For each comparison, its words and the signs of a difference that meet it. */
const COMPARISONS = {
  "=": ["is", [0]], "!=": ["is not", [-1, 1]],
  "<": ["is below", [-1]], "<=": ["is at most", [-1, 0]],
  ">": ["is above", [1]], ">=": ["is at least", [0, 1]],
};

function unquoted(text) {
  try {
    return text.startsWith('"') ? JSON.parse(text) : text;
  } catch {
    return text;
  }
}

/** A test of a key's value. A number and a text are unequal but in no order, and a row without the key fails. */
function keyTest(key, operator, typed) {
  const [kind, wanted] = sortKey(typed);
  const wantedText = unquoted(typed);
  return (interval) => {
    const value = valueOf(interval, key);
    const [ownKind, own] = sortKey(value);
    if (ownKind !== kind) return operator === "!=" && ownKind !== MISSING;
    // Natural order calls `a01` and `a1` equal, so the texts themselves break the tie.
    const sign = kind === NUMBER ? compare(own, wanted) : naturally(unquoted(value), wantedText) || compare(unquoted(value), wantedText);
    return COMPARISONS[operator][1].includes(Math.sign(sign));
  };
}

/** A test of a row's duration, or null if the text is no duration. */
function lengthTest(operator, typed) {
  const [wanted, unit] = /^\d+$/.test(typed) ? [BigInt(typed), 1n] : [tick && IS_LENGTH.test(typed) ? nanosecondsIn(typed) : null, tick];
  return wanted === null ? null : (interval) => COMPARISONS[operator][1].includes(compare(lengthOf(interval) * unit, wanted));
}

const searchText = (interval) => (interval.text ??= [
  lanes[interval.name].text, timeText(interval.start), timeText(interval.end), interval.due && timeText(interval.due),
  !tick && lengthOf(interval), ...interval.map.map((entry) => entry.join("=")),
].filter(Boolean).join(" ").toLowerCase());

/** Each term has a `test`, and `words` that tell the reader how it was understood. */
function parseFilter(text, keys) {
  return [...text.matchAll(TERM)].map(([whole, left, operator, right]) => {
    const [key, typed] = [left && unquoted(left), right.trim()];
    const words = `${key} ${COMPARISONS[operator]?.[0]} ${typed}`;
    if (keys.includes(key)) return { words, test: keyTest(key, operator, typed) };
    const lasts = lengthTest(operator ?? "=", typed);
    if (lasts && key?.toLowerCase() === "duration") return { words, test: lasts };
    if (lasts && !key && IS_LENGTH.test(typed)) {
      const test = (interval) => lasts(interval) || interval.map.some(([, value]) => value === typed);
      return { words: `the duration or a value is ${typed}`, test };
    }
    const wanted = key ? whole.trim() : unquoted(typed);
    const [lowered, remark] = [wanted.toLowerCase(), key ? ` (no row has a key ${key})` : ""];
    return { words: `the row contains “${wanted}”${remark}`, test: (interval) => searchText(interval).includes(lowered) };
  });
}

const passes = (interval, terms) => terms.every((term) => term.test(interval));
