import assert from "node:assert/strict";
import { file, lines, painted, pixelOf, pointOf, reportTest, rows, texts, visibleRange } from "./harness.js";

const greenhouse = ["greenhouse.nfer", "greenhouse.events"];
const topOf = async (page, selector) => (await page.locator(selector).boundingBox()).y;

async function clickInterval(page, name, start) {
  const { x, y } = await pointOf(page, name, start);
  await page.mouse.click(x, y);
}

async function tooltipOf(page, name, start) {
  const { x, y } = await pointOf(page, name, start);
  await page.mouse.move(x, y);
  assert.ok(await page.isVisible("#tooltip"));
  return texts(page, "#tooltip > *");
}

reportTest("a yes shows its witness and fragment", { args: greenhouse }, async (page) => {
  assert.equal(await page.innerText("h1"), "yes FLOODED is derived");
  assert.deepEqual(await texts(page, "#tree .interval"), [
    "FLOODED 30 to 70 bed=fern percent=93",
    "MOISTURE at 55 bed=fern percent=93",
    "WATERING 30 to 70 bed=fern litres=31",
    "OPEN at 30 bed=fern job=2",
    "CLOSE at 70 job=2 litres=31",
  ]);
  assert.equal(await page.locator("#fragment tbody tr").count(), 10);
  assert.deepEqual(
    await texts(page, "#fragment tr[aria-current] td"),
    ["full", "no", "infinite", "no", "AEXPTIME(poly)-complete", "6"],
  );
  assert.ok(await topOf(page, "#timeline") < await topOf(page, "#derivation"));
  assert.ok(await page.isHidden("#explanation"));
  assert.deepEqual(await texts(page, ".note"), []);
});

reportTest("hovering and clicking", { args: greenhouse }, async (page) => {
  await page.click("#zoom-all");
  assert.deepEqual(await tooltipOf(page, "MOISTURE", 25), ["MOISTURE at 25", "bed=basil", "percent=58", "in the trace"]);
  const [lit, dim] = [await pixelOf(page, "OPEN", 30), await pixelOf(page, "OPEN", 80)];
  assert.notDeepEqual(lit, dim);

  await clickInterval(page, "UNCHECKED", 80);
  assert.match(await page.innerText("#rule"), /^line 13\s+UNCHECKED :- w:WATERING unless contain/);
  assert.deepEqual(await texts(page, "#tree .name"), ["UNCHECKED", "WATERING", "OPEN", "CLOSE"]);
  assert.match(await page.innerText("#tree"), /no MOISTURE excludes it/);
  assert.deepEqual(await texts(page, ".rule-row[aria-current] text"), ["13: unless contain"]);
  const distance = (a, b) => Math.hypot(...a.map((channel, index) => channel - b[index]));
  const [nowLit, nowDim] = [await pixelOf(page, "OPEN", 80), await pixelOf(page, "OPEN", 30)];
  assert.ok(distance(nowLit, lit) < distance(nowLit, dim) && distance(nowDim, dim) < distance(nowDim, lit));

  await page.click("#back");
  assert.equal(await page.innerText("#derivation h2"), "Witness");
  await page.locator("#tree button.twist").first().click();
  assert.deepEqual(await texts(page, "#tree .name"), ["FLOODED"]);
});

reportTest("zooming and panning", { args: greenhouse }, async (page) => {
  assert.deepEqual(await visibleRange(page), [24n, 76n]);
  await page.click("#zoom-all");
  const before = await pointOf(page, "MOISTURE", 55);
  await page.mouse.move(before.x, before.y);
  await page.keyboard.down("Control");
  await page.mouse.wheel(0, -400);
  await page.keyboard.up("Control");
  await painted(page);
  const [from, to] = await visibleRange(page);
  assert.ok(to - from < 50n);
  assert.ok(Math.abs((await pointOf(page, "MOISTURE", 55)).x - before.x) < 4, "the time under the mouse stays");

  await page.mouse.down();
  await page.mouse.move(before.x - 200, before.y, { steps: 4 });
  await page.mouse.up();
  assert.ok(Math.abs((await pointOf(page, "MOISTURE", 55)).x - (before.x - 200)) < 4, "the trace follows a drag");
  assert.equal(await page.innerText("#derivation h2"), "Witness", "a drag selects nothing");

  await page.keyboard.press("0");
  assert.deepEqual(await visibleRange(page), [0n, 115n]);
  await page.click("#zoom-selection");
  assert.deepEqual(await visibleRange(page), [24n, 76n]);
});

reportTest("the theme follows the system", { args: greenhouse, setsTheme: true }, async (page) => {
  const brightness = async () => {
    const background = await page.evaluate(() => getComputedStyle(document.body).backgroundColor);
    return [Number(background.match(/\d+/)), (await pixelOf(page, "OPEN", 30))[1]];
  };
  const [lightPage, lightInk] = await brightness();
  await page.emulateMedia({ colorScheme: "dark" });
  const [darkPage, darkInk] = await brightness();
  assert.ok(lightPage > 200 && darkPage < 50 && darkInk > lightInk);
  await page.setViewportSize({ width: 380, height: 700 });
  await painted(page);
  assert.equal(await page.evaluate(() => document.documentElement.scrollWidth), 380);
});

reportTest("a no is explained", { args: [...greenhouse, "--target", "LEAK"] }, async (page) => {
  assert.equal(await page.innerText("h1"), "no LEAK is never derived");
  assert.match(await page.innerText("#explanation"), /w\.litres > 100/);
});

reportTest("a nested rule shows only the user's names", { args: ["logins.nfer", "logins.events"] }, async (page) => {
  assert.deepEqual(await texts(page, "#tree .name"), ["BREAK_IN", "BURST", "FAILED", "FAILED", "FAILED", "SIGNED_IN"]);
  assert.deepEqual((await texts(page, "#drawing .node")).sort(), ["BREAK_IN", "BURST", "FAILED", "SIGNED_IN"]);
});

const primes = ["paper/example-4-to-30.nfer", "paper/example-4.events"];
reportTest("one instant leads with the witness", { args: primes }, async (page) => {
  assert.ok(await topOf(page, "#derivation") < await topOf(page, "#timeline"));
  assert.deepEqual((await texts(page, ".rule-row.cyclic text")).sort(), ["5: coincide", "6: coincide", "7: coincide"]);
  assert.deepEqual(await texts(page, ".rule-row.exclusive text"), ["9: unless contain"]);
  assert.equal(await page.locator(".edge.cyclic").count(), 3);
  assert.equal(await page.locator(".edge.exclusive").count(), 1);
  await page.click(".rule-row.exclusive");
  assert.match(await page.innerText("#graph-rule"), /P :- a:N unless contain b:C/);

  await page.selectOption("#list-name", { label: "P" });
  await page.fill("#list-filter", "v=2");
  assert.deepEqual(await rows(page), [["0", "2"]]);
  await page.click("#list tbody tr");
  assert.deepEqual(await texts(page, "#tree .interval"), ["P v=2", "N v=2", "N v=1", "N v=0", "I v=0", "I v=0", "N v=0", "N v=1"]);
});

const endless = ["paper/example-4.nfer", "paper/example-4.events", "--engine", "forward", "--max-intervals", "500"];
reportTest("a spent budget is unknown", { args: endless, status: 3 }, async (page) => {
  assert.equal(await page.innerText("#verdict"), "unknown");
  assert.match(await page.innerText("#finding"), /limit of 500 intervals/);
  assert.match(await page.innerText("#notes"), /the timeline stopped early/);
});

const name = "</script><img src=x onerror=alert(1)>";
const value = "<!--<script></SCRIPT >&amp;'$&\u2028";
const markup = [
  file("<b>.nfer", `\`${name}\` :- a:\`<i>\` before B map { \`<u>\` -> a.v } // </pre></script>`),
  file("markup.events", `"<i>"|1|v|${JSON.stringify(value)}\nB|5\n`),
  "--target", name,
];
reportTest("markup stays text", { args: markup }, async (page) => {
  assert.equal(await page.innerText("h1"), `yes ${name} is derived`);
  assert.match(await page.title(), /<b>\.nfer/);
  const [heading, entry] = await tooltipOf(page, name, 1);
  assert.equal(heading, `${name} 1 to 5`);
  assert.equal(JSON.parse(entry.replace(/^<u>=/, "")), value);
  await clickInterval(page, "<i>", 1);
  assert.deepEqual(await texts(page, "#tree .name"), ["<i>"]);
  assert.equal(await page.locator("img, b, i, u").count(), 0);
  assert.equal(await page.locator("script").count(), 2);
});

const pairs = file("pairs.nfer", "RUN :- s:START before e:STOP where s.id = e.id map { id -> s.id }");
const runs = (count, epoch = 0n) => file(`runs-${count}.events`, lines(count, (id) => (
  `START|${epoch + BigInt(id * 10)}|id|${id}\nSTOP|${epoch + BigInt(id * 10 + 5 + (id % 7) * 4)}|id|${id}`
)));

const late = 18446744073709550001n;
reportTest("timestamps keep every digit", { args: [pairs, runs(3, late)] }, async (page) => {
  assert.equal(await page.innerText("h1"), "Derived intervals");
  assert.equal((await tooltipOf(page, "RUN", late + 10n))[0], `RUN ${late + 10n} to ${late + 19n}`);
});

reportTest("over 100,000 intervals are all there", { args: [pairs, runs(34000), "--target", "RUN"] }, async (page) => {
  await page.selectOption("#list-name", "");
  assert.equal(await page.innerText("#list-count"), "102,000 intervals");
  assert.deepEqual(await texts(page, ".note"), []);
  assert.ok(await page.locator("*").count() < 4000, "the page holds no element for each interval");
  await page.fill("#list-filter", "run id=33333");
  await page.click("#list tbody tr");
  await page.click("#zoom-selection");
  assert.deepEqual(await tooltipOf(page, "STOP", 333359), ["STOP at 333359", "id=33333", "in the trace"]);
  await clickInterval(page, "RUN", 333340);
  assert.deepEqual(await texts(page, "#tree .interval"), [
    "RUN 333340 to 333345 id=33334", "START at 333340 id=33334", "STOP at 333345 id=33334",
  ]);
});

const last = file("last.nfer", "RUN :- s:START before e:STOP where s.id = e.id map { id -> s.id }\nLAST :- RUN where RUN.id = 99999");
reportTest("what is left out is owned up to", { args: [last, runs(100000), "--target", "LAST"] }, async (page) => {
  assert.match(await page.innerText("#notes"), /shows 200,000 of 300,001 intervals/);
  assert.deepEqual(await texts(page, "#tree .name"), ["LAST", "RUN", "START", "STOP"]);
  await page.selectOption("#list-name", { label: "RUN" });
  await page.fill("#list-filter", "id=99998");
  const held = Number((await page.innerText("#list-count")).match(/^0 of ([\d,]+) intervals on this page$/)[1].replace(",", ""));
  const lacking = (100000 - held).toLocaleString("en-US");
  for (const note of ["#list-partial", "#durations-partial"]) {
    assert.match(await page.innerText(note), new RegExp(`^This page leaves out ${lacking} more intervals`));
  }
  await page.selectOption("#split", { label: "RUN by id" });
  assert.equal(await page.evaluate(() => view.tracks.find((track) => track.text === "RUN not on this page").count), lacking);
});

const chain = [
  file("chain.nfer", lines(2000, (index) => `N${index + 1} :- N${index}`)), file("chain.events", "N0|1\nN0|9"),
  "--target", "N2000",
];
reportTest("a long chain of rules", { args: chain }, async (page) => {
  assert.match(await page.innerText("#graph .note"), /300 of 2,000 rules/);
  await page.click("#zoom-all");
  assert.deepEqual(await tooltipOf(page, "N2000", 9), ["N2000 at 9", "line 2000"]);
  await page.locator("#tree .interval").last().click();
  assert.match(await page.innerText("#rule"), /N1988 :- N1987/);
  const overflows = () => page.evaluate(() => $("#drawing").scrollWidth > $("#drawing").clientWidth);
  assert.ok(await overflows());
  await page.click("#graph-fit");
  assert.ok(!(await overflows()));
});

reportTest("an empty trace", { args: ["greenhouse.nfer", file("empty.events", "")] }, async (page) => {
  assert.equal(await page.innerText("#verdict"), "no");
  assert.equal(await page.innerText("#range"), "There are no intervals.");
});

const unfed = [file("unfed.nfer", "A :- B\nB :- A\nC :- C before D\nE :- D unless after (A before F)"), file("unfed.events", "D|3")];
reportTest("cycles that nothing feeds, and a nested exclusion", { args: unfed }, async (page) => {
  assert.equal(await page.locator(".edge.cyclic").count(), 3);
  assert.equal(await page.locator(".edge.exclusive").count(), 2);
  assert.deepEqual(await texts(page, ".rule-row.exclusive text"), ["4: unless after, before"]);
  assert.match(await page.textContent("#warnings"), /`F`/);
});

for (const isOn of [true, false]) {
  const args = [...greenhouse, `--line-order=${isOn}`];
  reportTest(`the header says whether line order counts: ${isOn}`, { args }, async (page) => {
    assert.equal((await texts(page, "#facts li")).includes("events of one timestamp in line order"), isOn);
  });
}

reportTest("a dated log is shown in dates", { args: ["greenhouse.nfer", "traces/greenhouse.csv"] }, async (page) => {
  assert.match(await page.innerText("#finding"), /^FLOODED 2024-06-01 06:00:30 to 06:01:10 \(40s\) /);
  assert.ok((await texts(page, "#facts li")).includes("UTC, in ticks of ms"));
  const labels = await page.evaluate(() => timeline.plot.ticks().map(({ label }) => label));
  assert.deepEqual(labels.slice(0, 2), ["06:00:30", "06:00:45"]);
  assert.equal(await page.evaluate(() => timeText(1500)), "1970-01-01 00:00:01.500");
  assert.deepEqual(
    await page.evaluate(() => [0, 250, 1500, 60_000, 65_250, 90_061_000].map(lengthText)),
    ["0s", "250ms", "1.5s", "1min", "1min 5.25s", "1day 1h 1min 1s"],
  );
});
