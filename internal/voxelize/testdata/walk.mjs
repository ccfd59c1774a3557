// Loads scenes with their collision in the SuperSplat Viewer, in headless Chromium, and walks in them.
//
//   node walk.mjs CHROMIUM FOLDER VISITS
//
// VISITS is JSON: [{content, collision, from, towards, seconds, screenshot}], with file names inside FOLDER.
// For each, prints where the camera lands and where it ends after walking forward, and where the viewer
// puts some of the splats. A screenshot is taken first, if one is named, with a mesh's overlay on.
/* global console, process, URL, window */
import { readFile } from "node:fs/promises";
import { createServer } from "node:http";
import { createRequire } from "node:module";
import { basename, join } from "node:path";

const [chromiumPath, folder, visits] = process.argv.slice(2);
const modules = join(process.env.PEERS_HOME, "node_modules");
const { chromium } = createRequire(import.meta.url)(join(modules, "playwright-core"));

const server = createServer(async (request, response) => {
  const path = new URL(request.url, "http://127.0.0.1").pathname;
  if (path === "/") {
    response.setHeader("Content-Type", "text/html");
    response.end('<link rel="stylesheet" href="index.css"><body style="height:100vh;margin:0">');
    return;
  }
  const root = path.startsWith("/scene/") ? folder : join(modules, "@playcanvas/supersplat-viewer/public");
  try {
    const data = await readFile(join(root, basename(path)));
    response.setHeader("Content-Type", { js: "text/javascript", css: "text/css" }[path.split(".").pop()] ?? "application/octet-stream");
    response.end(data);
  } catch {
    response.writeHead(404).end();
  }
});
await new Promise((resolve) => server.listen(0, "127.0.0.1", resolve));

// load and walk run in the page.
async function load({ content, collision, from, towards }) {
  const { createViewer } = await import("/index.js");
  const off = { enabled: false };
  window.viewer = await createViewer({
    container: window.document.body,
    contentUrl: `/scene/${content}`,
    collisionUrl: `/scene/${collision}`,
    renderer: "webgl",
    ui: false,
    noanim: true,
    nofx: true,
    exposeGlobals: true,
    settings: {
      version: 2,
      tonemapping: "none",
      highPrecisionRendering: false,
      background: { color: [0.3, 0.3, 0.3] },
      postEffectSettings: { sharpness: off, bloom: off, grading: off, vignette: off, fringing: off },
      animTracks: [],
      cameras: [{ initial: { position: from, target: towards, fov: 70 } }],
      annotations: [],
      startMode: "default",
    },
  });
}

function walk({ seconds }) {
  const { app, viewer } = window;
  // Stepping the clock by hand gives the same walk however slowly frames are drawn.
  const run = (time) => {
    for (let step = 0; step < 60 * time; step++) app.fire("update", 1 / 60);
    return app.root.findComponent("camera").entity.getPosition().toArray();
  };
  const { walkAllowed } = viewer.state;
  if (walkAllowed) viewer.state.cameraMode = "walk";
  const landed = run(2);
  viewer.setMoveInput(0, 1);
  const ended = run(seconds);

  const splats = app.root.findComponent("gsplat");
  const { centers } = splats.resource;
  const point = splats.entity.getPosition().clone();
  const centres = [];
  for (let i = 0; i < centers.length; i += 3 * Math.ceil(centers.length / 1500)) {
    centres.push(splats.entity.getWorldTransform().transformPoint(point.fromArray(centers, i), point).toArray());
  }
  return { walkAllowed, landed, ended, centres };
}

const browser = await chromium.launch({
  executablePath: chromiumPath,
  args: ["--use-angle=swiftshader", "--enable-unsafe-swiftshader", "--disable-background-networking"],
});
const results = [];
try {
  for (const visit of JSON.parse(visits)) {
    const page = await browser.newPage({ viewport: visit.screenshot ? { width: 800, height: 560 } : { width: 64, height: 48 } });
    page.setDefaultTimeout(240_000);
    const errors = [];
    page.on("pageerror", (error) => errors.push(String(error)));
    await page.goto(`http://127.0.0.1:${server.address().port}/`);
    await page.evaluate(load, visit);
    await page.waitForFunction(() => window.viewer.state.loaded && window.viewer.state.hasCollision);
    if (visit.screenshot) {
      await page.evaluate(() => {
        window.viewer.state.collisionOverlayEnabled = true;
        return new Promise((resolve) => window.app.once("frameend", resolve));
      });
      await page.screenshot({ path: join(folder, visit.screenshot) });
    }
    results.push({ ...(await page.evaluate(walk, visit)), errors });
    await page.close();
  }
} finally {
  await browser.close();
  server.close();
}
console.log(JSON.stringify(results));
