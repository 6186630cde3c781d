// The report as an engineer meets it: on a dated log, looking for what a rule found.

import assert from "node:assert/strict";
import { file, lines, painted, pointOf, reportTest, reportTests, rows, texts } from "./harness.js";

const date = (seconds) => new Date(Date.UTC(2024, 2, 1, 9) + seconds * 1000).toISOString();

/** A job every ten minutes, on three hosts. Four are slow, and the last two never end. */
const took = (job) => ({ 40: 95, 41: 400, 90: 61, 120: 100 })[job] ?? 2 + (job % 9);
const hostOf = (job) => ["alpha", "beta", "a-host-with-a-rather-long-name.example.org"][job % 3];
const jobs = file("jobs.csv", "name,time,job,host\n" + lines(150, (job) => (
  `START,${date(job * 600)},${job},${hostOf(job)}` + (job < 148 ? `\nSTOP,${date(job * 600 + took(job))},${job},${hostOf(job)}` : "")
)));
const rules = file("jobs.nfer", `//! target: SLOW
RUN :- s:START before e:STOP where s.job = e.job map { job -> s.job, host -> s.host } minimal per s.job
SLOW :- r:RUN where r.end - r.begin > 1min map { job -> r.job, host -> r.host }
STUCK :- s:START unless before e:STOP within 30min where s.job = e.job map { job -> s.job }`);
const slow = [rules, jobs];

const colourOfVerdict = (page) => page.$eval("#verdict", (badge) => {
  const [red, green, blue] = getComputedStyle(badge).backgroundColor.match(/\d+/g).map(Number);
  return red > green + 60 ? "red" : green > Math.max(red, blue) + 40 ? "green" : "neutral";
});

for (const [title, flags, status, colour, judgement] of [
  ["a yes alone is neutral", [], 0, "neutral", ""],
  ["a no alone is neutral", ["--target", "STUCK"], 0, "neutral", ""],
  ["a violation is red", ["--expect", "no"], 1, "red", "✗ Expected no"],
  ["an expected no is green", ["--expect", "no", "--target", "STUCK"], 0, "green", "✓ As expected"],
]) {
  reportTests(title, { args: [...slow, ...flags], status }, async (page) => {
    assert.deepEqual([await colourOfVerdict(page), await page.textContent("#expectation")], [colour, judgement]);
  });
}

reportTests("the page opens on the finding", { args: slow }, async (page) => {
  assert.match(await page.innerText("#finding"), /^SLOW 2024-03-01 15:40:00 to 15:41:35 \(1min 35s\) host=beta job=40\s*and 3 more$/);
  const share = await page.evaluate(() => ((finding.to - finding.from) * timeline.plot.scale) / timeline.plot.width);
  assert.ok(share > 0.5, `the finding takes ${share} of the timeline`);
  assert.match(await page.innerText("#tree"), /no shorter match lies within it/);
  assert.deepEqual(await texts(page, "#tree .name"), ["SLOW", "RUN", "START", "STOP"]);
  assert.deepEqual(await texts(page, ".rule-row text"), ["2: before, minimal", "3: atomic", "4: unless before"]);
});

reportTests("the target's intervals are a table that sorts", { args: slow }, async (page) => {
  assert.deepEqual(await texts(page, "#list th"), ["Start", "End", "Duration", "host", "job"]);
  assert.deepEqual((await rows(page))[0], ["2024-03-01 15:40:00", "15:41:35", "1min 35s", "beta", "40"]);
  const jobsBy = async (heading) => {
    await page.click(`#list th button:text-is("${heading}")`);
    return (await rows(page)).map((row) => row.at(-1)).join(" ");
  };
  assert.equal(await jobsBy("Duration"), "90 40 120 41");
  assert.equal(await jobsBy("Duration"), "41 120 40 90");
  assert.equal(await jobsBy("job"), "40 41 90 120");
  await page.locator("#list tbody tr").last().click();
  assert.match(await page.innerText("#tree"), /^SLOW 2024-03-02 05:00:00/);
  assert.match(await page.innerText("#range"), /^Showing 2024-03-02 04:59:45 to 05:01:55/);
});

/** Each label that the timeline paints, with whether it was painted whole and within the canvas. */
const paintedLabels = (page) => page.evaluate(() => {
  const { context, width } = timeline.plot;
  const labels = new Map();
  context.fillText = (text, x, y, room = Infinity) => {
    const size = context.measureText(text).width;
    const left = x - size * { left: 0, center: 0.5, right: 1 }[context.textAlign];
    labels.set(text, size <= room && left > -1 && left + size < width + 1);
  };
  timeline.paint();
  delete context.fillText;
  return Object.fromEntries(labels);
});

reportTests("a name splits into a lane for each value", { args: [rules, file("hosts.csv", "name,time,job,host\n" + lines(7, (job) => (
  `START,${date(job * 60)},${job},${job < 6 ? `${job < 4 ? "alpha" : "beta"}.example.org` : ""}\nSTOP,${date(job * 60 + 70)},${job},`
)))] }, async (page) => {
  await page.click("#zoom-all");
  await page.selectOption("#split", { label: "RUN by host" });
  const tracks = await page.evaluate(() => timeline.plot.tracks.map(({ text, count }) => `${text}: ${count}`));
  const split = ["RUN host=alpha.example.org", "RUN host=beta.example.org", "RUN with no host"];
  assert.deepEqual(tracks.slice(2, 5), [`${split[0]}: 4`, `${split[1]}: 2`, `${split[2]}: 1`]);
  const labels = await paintedLabels(page);
  assert.deepEqual(split.map((text) => labels[text]), [true, true, true]);
  const { x, y } = await pointOf(page, "RUN", Date.parse(date(240)));
  await page.mouse.click(x, y);
  assert.match(await page.innerText("#tree"), /^RUN .* host=beta.example.org job=4/);
  await page.selectOption("#split", "");
  assert.equal(await page.evaluate(() => timeline.plot.tracks.length), 5);
});

reportTests("durations are binned, and a bin narrows the table", { args: [...slow, "--target", "RUN"] }, async (page) => {
  assert.deepEqual(await texts(page, "#quantiles li"), ["shortest 2s", "median 6s", "90% 10s", "99% 1min 40s", "longest 6min 40s"]);
  const counts = (await texts(page, ".bin > :last-child")).map(Number);
  assert.equal(counts.reduce((sum, count) => sum + count), 148);
  await page.locator(".bin").last().click();
  assert.deepEqual((await rows(page)).map((row) => row[2]), ["6min 40s"]);
  assert.equal(await page.innerText("#list-count"), "1 of 148 intervals");
  await page.click(".bin[aria-pressed=true]");
  assert.equal(await page.innerText("#list-count"), "148 intervals");
});

reportTests("pending deadlines are listed apart", { args: slow }, async (page) => {
  assert.match(await page.innerText("#notes"), /^2 deadlines of STUCK are pending: the trace ends at 2024-03-02 09:50:00/);
  assert.match(await page.textContent("#warnings"), /give --trace-end/);
  await page.click("#notes button");
  assert.deepEqual(await texts(page, "#list th"), ["Time", "Due", "host", "job"]);
  assert.deepEqual((await rows(page)).map((row) => [row[1], row[3]]), [["10:10:00", "148"], ["10:20:00", "149"]]);
  await page.click("#list tbody tr");
  await painted(page);
  assert.deepEqual(await texts(page, "#tree .name"), ["STUCK (pending)", "START"]);
  const tracks = await page.evaluate(() => timeline.plot.tracks.map(({ text, count }) => `${text}: ${count}`));
  assert.deepEqual(tracks.slice(-2), ["STUCK: 0", "STUCK (pending): 2"]);
});

reportTests("the explanation of a no wraps, and names what is pending", { args: [...slow, "--target", "STUCK"] }, async (page) => {
  assert.match(await page.innerText("#causes"), /ends at 2024-03-02T09:50:00Z, 20min before its deadline/);
  assert.ok(await page.$eval("#causes", (box) => box.scrollWidth <= box.clientWidth));
  assert.equal(await page.innerText("#list-count"), "2 intervals");
});

const breakIn = file("break-in.nfer", `//! target: BREAK_IN
event FAILED    = 'Failed password for (?<user>\\S+) from (?<address>\\S+)'
event SIGNED_IN = 'Accepted \\w+ for (?<user>\\S+) from (?<address>\\S+)'
BREAK_IN :- s:SIGNED_IN group after f:FAILED within 1min
    where f.address = s.address having count(f) >= 2
    map { address -> s.address, tries -> count(f) }`);
const authLines = [
  "Mar  1 09:00:00 gate sshd[7]: Failed password for root from 192.0.2.1 port 4001",
  "Mar  1 09:10:00 gate sshd[8]: Failed password for root from 192.0.2.1 port 4002 <b>bold</b>",
  "Mar  1 09:10:05 gate cron[9]: nothing of note",
  "Mar  1 09:10:10 gate sshd[10]: Failed password for ann from 198.51.100.7 port 4003",
  "Mar  1 09:10:20 gate sshd[11]: Failed password for root from 192.0.2.1 port 4004",
  "Mar  1 09:10:30 gate sshd[12]: Accepted password for root from 192.0.2.1 port 4005",
  "Mar  1 09:10:40 gate sshd[13]: Failed password for ann from 198.51.100.7 port 4006",
  "Mar  1 09:10:50 gate sshd[14]: Accepted password for ann from 198.51.100.7 port 4007",
];
reportTests("the log lines behind a group are shown", { args: [breakIn, file("auth.log", authLines.join("\n"))] }, async (page) => {
  const shown = (...numbers) => numbers.map((number) => `auth.log:${number}${authLines[number - 1]}`);
  assert.match(await page.innerText("#finding"), /^BREAK_IN at Mar 1 09:10:30 address=192.0.2.1 tries=2/);
  assert.deepEqual(await texts(page, ".log-line"), shown(2, 5, 6));
  assert.match(await page.innerText("#tree"), /a group of 2/);
  assert.equal(await page.locator("b").count(), 0);
  await page.locator("#list tbody tr").last().click();
  assert.deepEqual(await texts(page, ".log-line"), shown(4, 7, 8));
  assert.ok(await page.$eval("#log-lines", (box) => box.scrollWidth <= box.clientWidth));
});

const pairs = file("long-form.nfer", `ALL :- s:A before e:B
NEAREST :- a:ALL unless contain b:ALL where a.begin != b.begin | a.end != b.end`);
const alternating = file("alternating.events", lines(4000, (time) => `${"AB"[time % 2]}|${time}`));
reportTest("the target is listed whole though another name is too large", {
  args: [pairs, alternating, "--target", "NEAREST", "--max-intervals", "20000"],
}, async (page) => {
  assert.match(await page.innerText("#notes"), /stopped early/);
  assert.equal(await page.innerText("#list-count"), "2,000 intervals");
});

const gated = file("gated.nfer", `RUN :- s:START before e:STOP where s.job = e.job map { host -> s.host } minimal per s.job
BUSY :- all r:RUN per r.host every 1h having max(r.end - r.begin) > 5min map { host -> r.host }
expect yes RUN
expect no BUSY where BUSY.host != '<b>'`);

reportTests("each expectation is shown, and the page opens on the first finding", { args: [gated, jobs] }, async (page) => {
  assert.deepEqual([await page.innerText("h1"), await colourOfVerdict(page)], ["failed 1 of 2 expectations failed", "red"]);
  assert.deepEqual(await texts(page, "#expectations .mark"), ["✓ held", "✗ failed"]);
  assert.deepEqual(await texts(page, "#expectations code"), ["expect yes RUN", "expect no BUSY where BUSY.host != '<b>'"]);
  assert.deepEqual(await texts(page, "#expectations .name"), ["BUSY"]);
  assert.match(await page.innerText("#tree"), /a group of 2/);
  assert.deepEqual(await texts(page, "#tree .name"), ["BUSY", "RUN", "START", "STOP", "RUN", "START", "STOP"]);
});
