// Drives headless Chromium, from PATH or $CHROMIUM. With $SCREENSHOTS set to a folder, pictures are kept there.
import { existsSync } from "node:fs";
import { delimiter, join } from "node:path";
import { after } from "node:test";
import { chromium } from "playwright-core";
import { colours, until } from "./project.js";

const executablePath = process.env.CHROMIUM ?? process.env.PATH.split(delimiter).map((dir) => join(dir, "chromium")).find(existsSync);
if (!executablePath) throw new Error("these tests need chromium on PATH, or its path in CHROMIUM");
const browser = await chromium.launch({
  executablePath,
  args: ["--disable-background-networking", "--disable-component-update", "--use-angle=swiftshader", "--enable-unsafe-swiftshader"],
});
after(() => browser.close());

/** Runs in the page. It slows drawing, which is done in software, and notes the colour in the middle of each frame. */
function watchFrames() {
  const request = window.requestAnimationFrame;
  const probe = new OffscreenCanvas(1, 1).getContext("2d", { willReadFrequently: true });
  const frame = (draw) => (time) => {
    draw(time);
    const canvas = document.querySelector("canvas");
    if (!canvas?.width) return;
    probe.drawImage(canvas, canvas.width >> 1, canvas.height >> 1, 1, 1, 0, 0, 1, 1);
    window.middle = [...probe.getImageData(0, 0, 1, 1).data];
  };
  window.requestAnimationFrame = (draw) => setTimeout(() => request(frame(draw)), 80);
}

export async function open(t, url) {
  const page = await browser.newPage({ viewport: { width: 640, height: 400 } });
  t.after(() => page.close());
  page.setDefaultTimeout(90_000);
  // A page may be between two loads.
  const read = (script) => page.evaluate(script).catch(() => undefined);
  const tab = {
    page,
    loads: 0,
    errors: [],
    overlay: () => read(() => document.querySelector("vite-error-overlay")?.shadowRoot.querySelector(".window").innerText ?? ""),
    async colour() {
      const middle = await read(() => window.middle);
      return Object.keys(colours).find((name) => middle && colours[name].every((value, i) => Math.abs(255 * value - middle[i]) < 60));
    },
    shows: (colour) => until(`the canvas is ${colour}`, async () => (await tab.colour()) === colour),
    complains: (pattern) => until(`the overlay says ${pattern}`, async () => pattern.test(await tab.overlay())),
    isClear: () => until("the overlay is gone", async () => (await tab.overlay()) === ""),
    screenshot: (name) => process.env.SCREENSHOTS && page.screenshot({ path: join(process.env.SCREENSHOTS, `${name}.png`) }),
  };
  page.on("request", (request) => request.isNavigationRequest() && tab.loads++);
  page.on("pageerror", (error) => tab.errors.push(String(error)));
  page.on("console", (message) => process.env.VERBOSE && t.diagnostic(message.text()));
  await page.addInitScript(watchFrames);
  await page.goto(url, { waitUntil: "commit" });
  return tab;
}
