// Timestamps and lengths of time as text: in dates and units where the trace has them.

/** The nanoseconds in a tick, if that is known. */
const tick = report.tick && BigInt(report.tick);
const SECOND = 1_000_000_000n;
const DAY = 86_400n * SECOND;
const UNITS = { day: DAY, days: DAY, h: 3600n * SECOND, min: 60n * SECOND, s: SECOND, ms: 1_000_000n, us: 1000n, ns: 1n };
const MONTHS = "Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec".split(" ");

/** The decimals of a part of a unit, with their point. */
const decimals = (part, unit) => `.${String(part + unit).slice(1)}`.replace(/\.?0*$/, "");

/** A timestamp's day and time of day, if it came from a date. */
function dateParts(time) {
  if (!report.dates) return null;
  const nanoseconds = BigInt(time) * tick;
  const date = new Date(Number(nanoseconds / SECOND) * 1000);
  if (Number.isNaN(date.getTime())) return null;
  const [day, clock] = date.toISOString().slice(0, -5).split("T");
  const fraction = `.${String(nanoseconds % SECOND).padStart(9, "0")}`.replace(/\.?(000)+$/, "");
  return [report.dates.has_years ? day : `${MONTHS[date.getUTCMonth()]} ${date.getUTCDate()}`, clock + fraction];
}

/** A timestamp, without its day if that is the day of `beside`. */
function timeText(time, beside) {
  const parts = dateParts(time);
  if (!parts) return String(time);
  return beside !== undefined && dateParts(beside)?.[0] === parts[0] ? parts[1] : parts.join(" ");
}

/** A number of ticks, as in `1min 5.25s`. */
function lengthText(ticks) {
  if (!tick) return String(ticks);
  let rest = BigInt(ticks) * tick;
  if (rest === 0n) return "0s";
  const parts = [];
  for (const name of [rest < 2n * DAY ? "day" : "days", "h", "min"]) {
    const unit = UNITS[name];
    if (rest >= unit) parts.push(`${rest / unit}${name}`);
    rest %= unit;
  }
  const name = ["s", "ms", "us", "ns"].find((name) => parts.length > 0 || rest >= UNITS[name]);
  const unit = UNITS[name];
  if (rest > 0n) parts.push(`${rest / unit}${decimals(rest % unit, unit)}${name}`);
  return parts.join(" ");
}

/** Reads what `lengthText` writes. */
function nanosecondsIn(text) {
  return [...text.matchAll(/(\d+)\.?(\d*)\s*([a-z]+)/g)].reduce((sum, [, whole, part, unit]) => (
    sum + (BigInt(whole + part) * UNITS[unit]) / 10n ** BigInt(part.length)
  ), 0n);
}

const periodText = ({ start, end }) => (start === end ? `at ${timeText(start)}` : `${timeText(start)} to ${timeText(end, start)}`);
const lengthOf = ({ start, end }) => BigInt(end) - BigInt(start);

/** The shortest round length of time that has at least this many ticks. */
function roundLength(least) {
  if (tick && least * Number(tick) >= 1e9) {
    const seconds = [1, 2, 5, 15, 30, 60, 120, 300, 900, 1800, 3600, 7200, 21600, 43200];
    const days = [1, 2, 7, 14, 28, 91, 364, 3640].map((count) => count * 86400);
    const lengths = [...seconds, ...days].map((count) => BigInt(count) * SECOND);
    const length = lengths.find((length) => length % tick === 0n && length / tick >= least);
    if (length) return length / tick;
  }
  const power = Math.floor(Math.log10(Math.max(least, 1)));
  return BigInt([1, 2, 5, 10].find((factor) => factor * 10 ** power >= least)) * 10n ** BigInt(power);
}

/** A mark on an axis whose marks are `step` apart. The day is given only where one starts. */
function axisText(time, step) {
  const parts = dateParts(time);
  if (!parts) return String(time);
  const [day, clock] = parts;
  if (step * tick >= DAY || clock === "00:00:00") return day;
  return (step * tick) % (60n * SECOND) === 0n ? clock.slice(0, 5) : clock;
}
