// Uses the dashboard in headless Chromium while the project changes under it.
//
//   node dashboard.mjs CHROMIUM URL PROJECT_FOLDER
//
// The project has in/a.ply and in/b.ply, built as SPZ, and spare.ply, which no rule matches.
/* global process, URL, document */
import assert from "node:assert/strict";
import { appendFile, copyFile, rm, writeFile } from "node:fs/promises";
import { createRequire } from "node:module";
import { join } from "node:path";

const [chromiumPath, url, folder] = process.argv.slice(2);
const { chromium } = createRequire(import.meta.url)(join(process.env.PEERS_HOME, "node_modules/playwright-core"));

const browser = await chromium.launch({ executablePath: chromiumPath, args: ["--disable-background-networking"] });
try {
  const page = await browser.newPage();
  page.setDefaultTimeout(90_000);
  const faults = [];
  let loads = 0;
  page.on("load", () => loads++);
  page.on("pageerror", (error) => faults.push(String(error)));
  page.on("console", (message) => message.type() === "error" && !message.location().url.includes("/api/preview") && faults.push(message.text()));
  page.on("request", (request) => new URL(request.url()).origin === new URL(url).origin || faults.push(request.url()));

  const rows = page.locator("#sources li");
  const see = (selector, hasText) => page.locator(selector, { hasText }).first().waitFor();
  const listed = (n) => page.waitForFunction((n) => document.querySelectorAll("#sources li").length === n, n);
  const drawn = (selector) => page.waitForFunction((selector) => document.querySelector(selector)?.naturalWidth > 0, selector);

  await page.goto(url);
  await see("#state", "Up to date");
  await listed(2);
  await Promise.all(["#sources img", ".before img", ".after img"].map(drawn));

  // A save shows its reason and a new thumbnail.
  const thumbnail = await rows.first().locator("img").getAttribute("src");
  await copyFile(join(folder, "spare.ply"), join(folder, "in/a.ply"));
  await see(".reason", "in/a.ply changed");
  await rows.first().locator(`img:not([src="${thumbnail}"])`).waitFor();

  // The keyboard alone filters and chooses.
  await page.keyboard.press("/");
  await page.keyboard.type("B.PLY");
  await listed(1);
  await see("h2", "in/b.ply");
  await page.locator("#search").clear();
  await listed(2);
  await page.keyboard.press("ArrowDown");
  await page.keyboard.press("End");
  await see("h2", "in/b.ply");
  await page.getByRole("button", { name: "Rebuild" }).press("Enter");
  await see(".reason", "it was forced");

  // Markup stays text in a name, a path and an error, and the link to the output works.
  const markup = `<img src=x onerror="document.title='markup'"> #1 100%`;
  const odd = join(folder, "in", `${markup}.ply`);
  await copyFile(join(folder, "spare.ply"), odd);
  await rows.filter({ hasText: markup }).click();
  await see("h2", markup);
  const link = await page.getByRole("link", { name: `${markup}.spz` }).getAttribute("href");
  assert.equal((await page.request.get(link)).status(), 200);
  await writeFile(odd, "not a scene\n");
  await see("main .problem.error", "no PLY header");
  await see(".status", "last good build kept");
  await page.getByRole("radio", { name: "Failed" }).check();
  await listed(1);
  await appendFile(join(folder, "splatbuild.toml"), `"<img src=x>" = 1\n`);
  await see("#notices pre", "<img src=x>");
  assert.equal(await page.locator("img[src=x]").count(), 0);
  assert.equal(await page.title(), "1 failed · splatbuild");

  await rm(odd);
  await see("#none", "No source fits");
  assert.deepEqual(faults, []);
  assert.equal(loads, 1);
} finally {
  await browser.close();
}
