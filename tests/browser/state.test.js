// Every panel says what it shows and what it leaves out, and all follow one state, which the address holds.

import assert from "node:assert/strict";
import fs from "node:fs";
import { file, lines, painted, pointOf, reportTest, reportTests, rows, texts, visibleRange } from "./harness.js";

/** A failed sign-in every second: a long run from one address, and short ones from addresses that look alike. */
const attacks = [["192.0.2.7", 280], ["198.51.100.16", 7], ["198.51.100.165", 8]];
const failure = (address, second) => `${new Date(Date.UTC(2024, 2, 1, 9, 0, second)).toISOString()} Failed password from ${address}`;
const log = (name, runs) => file(name, runs.flatMap(([address, count]) => Array(count).fill(address)).map(failure).join("\n"));
const burstRules = file("burst.nfer", `//! target: BURST
event FAILED = 'Failed password from (?<address>\\S+)'
BURST :- l:FAILED group after f:FAILED within 1h where f.address = l.address
    having count(f) >= 5 map { address -> l.address, tries -> count(f) }
SIEGE :- b:BURST where b.tries > 5000`);
const bursts = [burstRules, log("ssh.log", attacks)];

const took = (job) => [5, 50, 95, 695, 35][job % 5];
const hostOf = (job) => `worker.${"sub.".repeat(12)}${job % 3}.${"zone.".repeat(12)}org`;
const jobRules = file("runs.nfer", "RUN :- s:START before e:STOP where s.job = e.job map { job -> s.job, odd -> s.job % 2, host -> s.host }");
const jobs = [jobRules, file("runs.csv", "name,time,job,host\n" + lines(300, (job) => (
  `START,${job * 1000},${job},${hostOf(job)}\nSTOP,${job * 1000 + took(job)},${job},`
))), "--time-unit", "s", "--target", "RUN"];

const column = async (page, heading) => {
  const index = (await texts(page, "#list th")).indexOf(heading);
  return (await rows(page)).map((row) => row[index]);
};
const count = (page) => page.innerText("#list-count");

/** Whether a node lies within the visible part of a box that scrolls. */
const isInSight = (page, box, node) => page.evaluate((selectors) => {
  const [outer, inner] = selectors.map((selector) => $(selector).getBoundingClientRect());
  return inner.top >= outer.top - 1 && inner.bottom <= outer.bottom + 1 && inner.left >= outer.left - 1 && inner.right <= outer.right + 1;
}, [box, node]);

const isSelectedLaneInSight = async (page) => {
  await painted(page);
  return page.evaluate(() => {
    const y = timeline.plot.y(view.selected.track, view.selected.row);
    return y > AXIS && y < timeline.plot.height;
  });
};

async function clickLabel(page, text) {
  await page.locator("canvas").scrollIntoViewIfNeeded();
  const y = await page.evaluate((text) => {
    const track = view.tracks.find((track) => track.text === text);
    timeline.box.scrollTop = track.top - AXIS;
    return timeline.canvas.getBoundingClientRect().top + track.top - timeline.box.scrollTop + 8;
  }, text);
  await painted(page);
  await page.mouse.click((await page.locator("canvas").boundingBox()).x + 20, y);
}

reportTest("a group's log lines are all there", { args: bursts }, async (page) => {
  await page.fill("#list-filter", "tries=279");
  assert.equal(await page.locator(".log-line").count(), 280);
  assert.match(await page.innerText("#log-of"), /^280 lines behind BURST .* tries=279$/);
  assert.deepEqual(await texts(page, "#log .note"), []);
  assert.ok(await isInSight(page, "#log-lines", ".log-line:last-child"), "the line that completes the burst is in sight");
});

reportTest("the log lines of a larger group come with a note", { args: [burstRules, log("long.log", [["192.0.2.7", 1100]])] }, async (page) => {
  await page.fill("#list-filter", "tries=1099");
  const held = (await page.locator(".log-line").count()) - 1;
  assert.ok(held >= 100 && held < 1099);
  assert.deepEqual(await texts(page, "#log .note"), [`Lines may be missing: of a large group, this page holds only ${held} members.`]);
});

reportTest("the log lines follow the filter and the name", { args: bursts }, async (page) => {
  const addresses = async () => [...new Set((await texts(page, ".log-line")).map((line) => line.split(" ").at(-1)))];
  assert.deepEqual(await addresses(), ["192.0.2.7"]);
  await page.fill("#list-filter", "address=198.51.100.165");
  assert.deepEqual(await addresses(), ["198.51.100.165"]);
  await page.selectOption("#list-name", { label: "FAILED" });
  assert.match(await page.innerText("#log-of"), /^1 line behind FAILED .* address=198.51.100.165 line=288$/);
  await page.selectOption("#list-name", { label: "SIEGE" });
  assert.deepEqual([await addresses(), await texts(page, "#tree .name")], [[], []]);
});

reportTest("a key is compared with its whole value", { args: bursts }, async (page) => {
  for (const [filter, heading, expected] of [
    ["tries=5", "tries", ["5", "5", "5"]],
    ["address=198.51.100.16", "address", ["198.51.100.16", "198.51.100.16"]],
    ['address = "198.51.100.16" tries!=5', "tries", ["6"]],
    ["tries=6 s", "tries", ["6", "6", "6"]],
    ["tries>=278", "tries", ["278", "279"]],
    ["100.16 tries>6", "address", ["198.51.100.165"]],
    ["address=='198.51.100.16'", "tries", ["5", "6"]],
    ["address>5", "address", []],
  ]) {
    await page.fill("#list-filter", filter);
    assert.deepEqual(await column(page, heading), expected, filter);
  }
  await page.fill("#list-filter", "tries=5 tris=6");
  assert.deepEqual(await texts(page, "#conditions > *"), [
    "Only where tries is 5, and the row contains “tris=6”", "No row has a key tris, so that term is looked for as text.",
  ]);
  await page.fill("#list-filter", "tries<1,000");
  assert.match(await page.innerText("#conditions .note"), /1,000 is not a number, unlike every tries/);
});

const lookAlikes = ["12e4567", "55e9999", '"0042"', "42", '"42"'];
reportTest("a text that looks like a number is compared as it is spelt", {
  args: [file("copy.nfer", "X :- A map { v -> A.v }"), file("alike.events", lines(5, (time) => `A|${time}|v|${lookAlikes[time]}`))],
}, async (page) => {
  for (const [typed, times] of [["12e4567", ["0"]], ["0042", ["2"]], ["42", ["3", "4"]]]) {
    await page.fill("#list-filter", `v=${typed}`);
    assert.deepEqual(await column(page, "Time"), times, typed);
  }
});

reportTest("a duration is found as it is shown", { args: jobs }, async (page) => {
  for (const [filter, expected] of [["1min 35s", "1min 35s"], ["5s", "5s"], ["35s", "35s"], ["duration>10 min", "11min 35s"], ["1min35s", "1min 35s"]]) {
    await page.fill("#list-filter", filter);
    assert.deepEqual(await column(page, "Duration"), Array(60).fill(expected), filter);
  }
  for (const [filter, doubt] of [["duration>60", /no unit, so it counts ticks of 1s/], ["duration>2m", /2m is no duration/]]) {
    await page.fill("#list-filter", filter);
    assert.match(await page.innerText("#conditions .note"), doubt);
  }
});

reportTests("a bar of the histogram and a filter both apply", { args: jobs }, async (page) => {
  await page.locator(".bin").last().click();
  await page.fill("#list-filter", "odd=1");
  assert.deepEqual(await column(page, "Duration"), Array(30).fill("11min 35s"));
  assert.deepEqual(await texts(page, ".bin[aria-pressed=true] > :last-child"), ["30"]);
  assert.equal(await page.innerText("#durations-of"), "Those that pass the filter: 150 of 300 intervals");
  await page.waitForFunction(() => location.hash === addressOfView());
  await page.reload();
  assert.equal(await count(page), "30 of 300 intervals", "the address holds the bar too");
  await page.click("#conditions button");
  assert.equal(await count(page), "150 of 300 intervals");
});

reportTests("the label of a split lane lists that lane", { args: bursts }, async (page) => {
  await page.selectOption("#split", { label: "BURST by address" });
  await clickLabel(page, "BURST address=198.51.100.16");
  assert.deepEqual(await column(page, "address"), ["198.51.100.16", "198.51.100.16"]);
  assert.equal(await page.innerText("#conditions"), "Only BURST address=198.51.100.16 ✕");
  await page.selectOption("#split", "");
  assert.equal(await count(page), "280 intervals");
});

/** What the controls and the panels show. */
const shown = async (page) => ({
  controls: await Promise.all(["#split", "#list-name", "#list-filter"].map((control) => page.inputValue(control))),
  panels: await texts(page, "#conditions, #list tbody, #list tr[aria-current], #tree, #log, #range, #link:not([hidden])"),
  tracks: await page.evaluate(() => view.tracks.map((track) => track.text)),
});

reportTest("the address holds the view", { args: bursts }, async (page) => {
  const opening = await shown(page);
  await page.selectOption("#split", { label: "BURST by address" });
  const split = await shown(page);
  await page.locator("#list-filter").pressSequentially("tries<7");
  const filtered = await shown(page);
  await page.click('#list th button:text-is("tries")');
  await page.locator("#tree .interval").last().click();
  await page.click("#zoom-out");
  await page.waitForFunction(() => location.hash === addressOfView());
  const [last, link] = [await shown(page), await page.evaluate(() => location.href)];

  await page.goto("about:blank");
  await page.evaluate(() => history.back());
  await page.waitForSelector("#list tbody tr");
  assert.deepEqual(await shown(page), last, "after leaving and coming back");
  for (const [steps, expected] of [[2, filtered], [1, split], [1, opening]]) {
    await page.evaluate((steps) => new Promise((done) => {
      window.addEventListener("popstate", () => done(), { once: true });
      history.go(-steps);
    }), steps);
    assert.deepEqual(await shown(page), expected);
  }
  await page.goto("about:blank");
  await page.goto(link);
  assert.deepEqual(await shown(page), last, "for a colleague who has the link");
});

reportTest("a link to another version of the page selects nothing wrong", { args: bursts }, async (page) => {
  await page.evaluate(() => { location.hash = "name=BURST&selected=0.abc&split=GONE&track=x&lasts=a&sort=-gone&time=9-1"; });
  await page.waitForSelector("#link:not([hidden])");
  assert.match(await page.innerText("#link"), /fit nothing here: lasts=a, split=GONE, selected=0.abc, track=x, sort=-gone, time=9-1\.$/);
  assert.deepEqual([await count(page), await texts(page, "#tree .name")], ["280 intervals", []]);
  await page.click("#list tbody tr");
  assert.ok(await page.isHidden("#link"));
});

reportTest("the page works in a notebook's frame, which has no address", { args: bursts }, async (page) => {
  const source = fs.readFileSync(new URL(page.url()), "utf8");
  await page.goto("about:blank");
  await page.setContent('<iframe sandbox="allow-scripts" style="width: 100%; height: 800px"></iframe>');
  await page.$eval("iframe", (frame, text) => { frame.srcdoc = text; }, source);
  const frame = page.frameLocator("iframe");
  await frame.locator("#list-filter").fill("tries=5");
  assert.equal(await frame.locator("#list-count").innerText(), "3 of 280 intervals");
});

reportTests("no value is cut by the edge of its box", { args: jobs }, async (page) => {
  const scrolls = await page.$$eval("#list, #tree", (boxes) => boxes.filter((box) => box.scrollWidth > box.clientWidth).map((box) => box.id));
  assert.deepEqual(scrolls, []);
});

reportTests("no two lanes have one label", { args: jobs }, async (page) => {
  await page.selectOption("#split", { label: "RUN by host" });
  const labels = await page.evaluate(() => view.tracks.filter((track) => track.isPart).map((track) => [track.label, track.text]));
  assert.equal(new Set(labels.map(([label]) => label)).size, 3);
  assert.ok(labels.every(([label, text]) => label === text || label.includes("…")));
});

const manyNames = [
  file("many.nfer", lines(60, (index) => `N${index + 1} :- N${index} map { v -> N${index}.v }`)),
  file("many.events", lines(90, (time) => `N0|${time}|v|${time}`)), "--target", "N60",
];
reportTests("a selection brings its lane and its rule into view", { args: manyNames }, async (page) => {
  for (const name of ["N2", "N59"]) {
    await page.selectOption("#list-name", { label: name });
    await page.locator("#list tbody tr").nth(80).click();
    assert.ok(await isSelectedLaneInSight(page));
    assert.ok(await isInSight(page, "#drawing", ".rule-row[aria-current]"));
  }
  for (const label of ["N59 by v", "N2 by v"]) {
    await page.selectOption("#split", { label });
    assert.ok(await isSelectedLaneInSight(page), label);
  }
});

reportTests("a click on a row brings its log lines into view", { args: bursts }, async (page) => {
  await page.setViewportSize({ ...page.viewportSize(), height: 700 });
  await page.$eval("#list tbody tr:nth-child(2)", (row) => row.scrollIntoView({ block: "end" }));
  await page.click("#list tbody tr:nth-child(2)");
  assert.ok(await page.$eval("#log-lines", (box) => box.getBoundingClientRect().top + 40 < innerHeight));
});

reportTests("a premise is marked in the table, and the tree stays as it is", { args: ["greenhouse.nfer", "greenhouse.events"] }, async (page) => {
  await page.locator("#tree button.twist").last().click();
  await page.fill("#list-filter", "percent=93");
  const premise = page.locator("#tree .interval").last();
  await premise.scrollIntoViewIfNeeded();
  const { y } = await premise.boundingBox();
  await premise.click();
  assert.ok(Math.abs((await premise.boundingBox()).y - y) < 2, "it stays under the pointer");
  assert.deepEqual(await texts(page, "#tree .name"), ["FLOODED", "MOISTURE", "WATERING"]);
  assert.deepEqual(await texts(page, "#tree [aria-current]:focus .name"), ["WATERING"]);
  assert.deepEqual(await texts(page, "#list tr[aria-current] td"), ["30", "70", "40", "fern", "31"]);
  await page.keyboard.press("ArrowRight");
  await page.keyboard.press("ArrowDown");
  await page.keyboard.press("Enter");
  assert.deepEqual(await texts(page, "#tree [aria-current]:focus .name"), ["OPEN"]);
});

reportTest("a link opens the branches down to its premise", { args: manyNames }, async (page) => {
  for (let click = 0; click < 3; click++) await page.click("#tree [aria-expanded=false]");
  await page.locator("#tree .interval").last().click();
  const names = await texts(page, "#tree .name");
  await page.reload();
  assert.deepEqual([await texts(page, "#tree .name"), await texts(page, "#tree [aria-current] .name")], [names, ["N45"]]);
});

reportTests("the timeline leads to the log lines", { args: bursts }, async (page) => {
  const { x, y } = await pointOf(page, "BURST", Date.UTC(2024, 2, 1, 9, 0, 5));
  await page.mouse.click(x, y);
  await page.click("#to-log");
  assert.ok(await page.$eval("#log-lines", (box) => box.getBoundingClientRect().bottom <= innerHeight + 1));
});

reportTest("the wheel over the timeline scrolls the page", { args: jobs }, async (page) => {
  const [range, { x, y }] = [await visibleRange(page), await pointOf(page, "START", 0)];
  await page.mouse.move(x, y);
  await page.mouse.wheel(0, 200);
  await page.waitForFunction(() => scrollY > 50);
  assert.deepEqual(await visibleRange(page), range);
});

reportTest("the table is one tab stop, with arrow keys and Escape", { args: jobs }, async (page) => {
  const press = async (...keys) => {
    for (const key of keys) await page.keyboard.press(key);
    return (await texts(page, "#list tr[aria-current] td"))[4];
  };
  await page.focus("#list-filter");
  assert.equal(await press("Tab", "ArrowDown", "ArrowDown", "ArrowUp"), "1");
  assert.equal(await press("End"), "299");
  assert.ok(await isInSight(page, "#list", "#list tr[aria-current]"));
  assert.equal(await press("ArrowRight", "Enter", "Enter", "Home"), "299", "the first heading sorts, from the latest start");
  assert.equal(await press("Escape", "Tab"), undefined);
  assert.ok(await page.evaluate(() => !$("#list").contains(document.activeElement)));
});

reportTests("a no opens on its near miss", { args: ["greenhouse.nfer", "greenhouse.events", "--target", "LEAK"] }, async (page) => {
  assert.deepEqual(await texts(page, "#list tr[aria-current] td"), ["30", "70", "40", "fern", "31"]);
  assert.doesNotMatch(await page.innerText("#causes"), /[|`]/);
  assert.deepEqual(await texts(page, "#causes .interval"), ["WATERING 30 to 70 bed=fern litres=31", "CLOSE at 70 job=2 litres=31"]);
  await page.locator("#causes .interval").last().click();
  assert.deepEqual(await texts(page, "#tree .name"), ["CLOSE"]);
});

reportTest("a no without a near miss opens on its own name", { args: [file("unmet.nfer", "T :- GONE\nOTHER :- OPEN"), "greenhouse.events", "--target", "T"] }, async (page) => {
  assert.deepEqual([await texts(page, "#list-name :checked"), await count(page)], [["T"], "0 intervals"]);
});

reportTests("the header's labels are plain text, and each is explained", { args: bursts }, async (page) => {
  assert.equal(await page.$eval("#facts li", (label) => getComputedStyle(label).borderTopWidth), "0px");
  await page.click("#about .link");
  assert.deepEqual(await texts(page, "#about dt"), await texts(page, "#facts li"));
  assert.match(await page.innerText("#about dl"), /outside the paper's theorems\s+The rules use group or all, which the paper/);
});
