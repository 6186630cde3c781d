// Writes reports with the real program and opens them in the browser that BROWSER names. Any request is a fault.

import assert from "node:assert/strict";
import { spawnSync } from "node:child_process";
import fs from "node:fs";
import os from "node:os";
import path from "node:path";
import { after, before, test } from "node:test";
import { fileURLToPath, pathToFileURL } from "node:url";
import { chromium, firefox } from "playwright-core";

const scratch = fs.mkdtempSync(path.join(os.tmpdir(), "nfer-report-"));
const fixtures = fileURLToPath(new URL("../../fixtures", import.meta.url));
const DESKTOP = { width: 1200, height: 900 };
const PHONE = { width: 390, height: 800 };
let browser;

const isFirefox = process.env.BROWSER === "firefox";

before(async () => {
  // The channel drives a Firefox as it is shipped, where the default needs Playwright's own build.
  browser = isFirefox ? await firefox.launch({
    channel: "moz-firefox",
    executablePath: process.env.FIREFOX,
    // Playwright waits for ever for a page that comes back from the back-forward cache.
    firefoxUserPrefs: { "browser.sessionhistory.max_total_viewers": 0 },
  }) : await chromium.launch({
    executablePath: process.env.CHROMIUM,
    chromiumSandbox: process.getuid?.() !== 0,
    args: [
      "--disable-gpu", "--disable-quic", "--no-first-run",
      "--disable-background-networking", "--disable-component-update", "--disable-sync",
    ],
  });
});

after(async () => {
  await browser?.close();
  fs.rmSync(scratch, { recursive: true });
});

/** Saves text in the scratch folder, and returns its path. */
export function file(name, text) {
  fs.writeFileSync(path.join(scratch, name), text);
  return path.join(scratch, name);
}

/** A test of the page that `nfer-decide report` writes for the arguments, run in fixtures/. */
export function reportTest(title, { args, status = 0, viewport = DESKTOP, setsTheme = false }, body) {
  const skip = setsTheme && isFirefox && "a test cannot set the theme of Firefox";
  test(title, { skip }, async () => {
    const name = title.replace(/\W+/g, "-");
    const output = path.join(scratch, `${name}.html`);
    const program = path.resolve(process.env.NFER_DECIDE);
    const run = spawnSync(program, ["report", ...args, "-o", output], { cwd: fixtures, encoding: "utf8" });
    assert.equal(run.status, status, run.stderr);

    const page = await browser.newPage(isFirefox ? { viewport } : { viewport, hasTouch: viewport === PHONE, offline: true });
    const address = pathToFileURL(output).href;
    const faults = [];
    page.on("pageerror", (error) => faults.push(error.stack));
    page.on("console", (message) => message.type() === "error" && faults.push(message.text()));
    page.on("request", (request) => request.url().split("#")[0] !== address && faults.push(`fetched ${request.url()}`));
    page.on("dialog", (dialog) => faults.push(`dialog ${dialog.message()}`) && dialog.dismiss());
    await page.goto(address);
    assert.deepEqual(faults, []);
    for (const colorScheme of process.env.SCREENSHOTS && !isFirefox ? ["dark", "light"] : []) {
      await page.emulateMedia({ colorScheme });
      await painted(page);
      await page.screenshot({ path: path.join(process.env.SCREENSHOTS, `${name}-${colorScheme}.png`), fullPage: true });
      // Taking the picture resizes the window, which loses what was scrolled to.
      await page.reload();
    }
    await body(page);
    assert.deepEqual(faults, []);
    await page.close();
  });
}

/** The same test on a desktop and on a phone, on which the page must not scroll sideways. */
export function reportTests(title, options, body) {
  for (const [device, viewport] of [["desktop", DESKTOP], ["phone", PHONE]]) {
    reportTest(`${title}, on a ${device}`, { ...options, viewport }, async (page) => {
      await body(page);
      assert.ok(await page.evaluate(() => document.documentElement.scrollWidth <= document.documentElement.clientWidth));
    });
  }
}

export const lines = (count, line) => Array.from({ length: count }, (_, index) => line(index)).join("\n");

/** The cells of each row of the table of intervals. */
export const rows = (page) => (
  page.$$eval("#list tbody tr", (all) => all.map((row) => [...row.cells].map((cell) => cell.textContent)))
);

export const painted = (page) => (
  page.evaluate(() => new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done))))
);

/** Where the middle of the interval of that name and start is: in the window, and in the canvas. */
export async function pointOf(page, name, start) {
  await page.locator("canvas").scrollIntoViewIfNeeded();
  await painted(page);
  return page.evaluate(([name, start]) => {
    const lane = lanes.find((lane) => lane.text === name);
    const interval = lane.intervals.find((interval) => interval.start === start);
    const { left, top } = timeline.canvas.getBoundingClientRect();
    const [x, y] = [timeline.plot.x((interval.from + interval.to) / 2), timeline.plot.y(interval.track, interval.row)];
    return { x: left + x, y: top + y, inside: [x, y] };
  }, [name, String(start)]);
}

/** The colour that the canvas has in an interval, above any label. */
export async function pixelOf(page, name, start) {
  const { inside } = await pointOf(page, name, start);
  return page.evaluate(([x, y]) => [...timeline.plot.context.getImageData(x, y - 4, 1, 1).data], inside);
}

/** The first and last tick that the timeline says it shows. */
export async function visibleRange(page) {
  return (await page.innerText("#range")).match(/\d+/g).map(BigInt);
}

export const texts = (page, selector) => page.locator(selector).allTextContents();
