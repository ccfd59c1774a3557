// Has the PlayCanvas engine stream a scene in headless Chromium, and draw it from each distance in turn.
//
//   node stream.mjs CHROMIUM SCENE_FOLDER OUT_FOLDER DISTANCE...
//
// Writes OUT_FOLDER/DISTANCE.png, and prints as JSON the files fetched for each view and any errors.
/* global console, process, URL, Buffer, document, window */
import { readFile, writeFile } from "node:fs/promises";
import { createServer } from "node:http";
import { createRequire } from "node:module";
import { join } from "node:path";

const [chromiumPath, sceneFolder, outFolder, ...distances] = process.argv.slice(2);
const modules = join(process.env.PEERS_HOME, "node_modules");
const { chromium } = createRequire(import.meta.url)(join(modules, "playwright-core"));

let fetched = [];
const errors = [];
const server = createServer(async (request, response) => {
  const path = new URL(request.url, "http://127.0.0.1").pathname;
  try {
    if (path === "/engine.js") {
      response.end(await readFile(join(modules, "playcanvas/build/playcanvas.min.js")));
    } else if (path.startsWith("/scene/")) {
      const name = path.slice("/scene/".length);
      fetched.push(name);
      response.end(await readFile(join(sceneFolder, name)));
    } else {
      response.setHeader("Content-Type", "text/html");
      response.end('<canvas width="256" height="192"></canvas><script src="/engine.js"></script>');
    }
  } catch (error) {
    errors.push(String(error));
    response.writeHead(404).end();
  }
});
await new Promise((resolve) => server.listen(0, "127.0.0.1", resolve));

// start and view run in the page.
async function start(distance) {
  const { pc } = window;
  const app = new pc.Application(document.querySelector("canvas"), { graphicsDeviceOptions: { antialias: false } });
  app.scene.gsplat.splatBudgetMode = pc.GSPLAT_BUDGET_LIMIT; // choose levels by distance
  const camera = new pc.Entity("camera");
  camera.addComponent("camera", { clearColor: new pc.Color(0, 0, 0), fov: 45, toneMapping: pc.TONEMAP_NONE });
  camera.setPosition(0, 0, distance);
  app.root.addChild(camera);
  const asset = new pc.Asset("scene", "gsplat", { url: "/scene/lod-meta.json" });
  await new Promise((resolve, reject) => {
    asset.on("load", resolve).on("error", reject);
    app.assets.add(asset);
    app.assets.load(asset);
  });
  const scene = new pc.Entity("scene");
  scene.setEulerAngles(0, 0, 180); // from the PLY frame to the world's
  scene.addComponent("gsplat", { asset, unified: true });
  app.root.addChild(scene);
  window.app = app;
}

function view(distance) {
  const { app } = window;
  app.root.findByName("camera").setPosition(0, 0, distance);
  // Levels are chosen only every few frames, so one ready frame does not mean that loading is over.
  const enough = 15;
  let settled = 0;
  const counting = app.systems.gsplat.on("frame:ready", (_camera, _layer, ready, loading) => {
    settled = ready && loading === 0 ? settled + 1 : 0;
  });
  return new Promise((resolve) => {
    const waiting = app.on("frameend", () => {
      if (settled >= enough) {
        counting.off();
        waiting.off();
        resolve(app.graphicsDevice.canvas.toDataURL());
      }
    });
    if (app.frame === 0) app.start();
  });
}

const browser = await chromium.launch({
  executablePath: chromiumPath,
  args: ["--disable-background-networking", "--use-angle=swiftshader", "--enable-unsafe-swiftshader"],
});
try {
  const page = await browser.newPage();
  page.on("pageerror", (error) => errors.push(String(error)));
  page.on("console", (message) => message.type() === "error" && errors.push(message.text()));
  await page.goto(`http://127.0.0.1:${server.address().port}/`);
  await page.evaluate(start, Number(distances[0]));
  const views = [];
  for (const distance of distances) {
    const picture = await page.evaluate(view, Number(distance));
    await writeFile(join(outFolder, `${distance}.png`), Buffer.from(picture.split(",")[1], "base64"));
    views.push(fetched);
    fetched = [];
  }
  console.log(JSON.stringify({ fetched: views, errors }));
} finally {
  await browser.close();
  server.close();
}
