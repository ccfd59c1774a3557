import assert from "node:assert/strict";
import { readdirSync } from "node:fs";
import { test } from "node:test";
import { open } from "./browser.js";
import { Project, ball, configuration, launcher, notAScene, until } from "./project.js";

const pageWith = (script) => `<!doctype html><link rel="icon" href="data:,"><canvas></canvas><script type="module">${script}</script>`;

test("the example swaps a saved scene, and shows an error until it is mended", async (t) => {
  const project = new Project(t, {
    "splatbuild.toml": configuration(),
    "assets/room.ply": ball("red"),
    // Vite by itself reloads a page that depends on a changed file.
    "plain.html": pageWith(`import url from "/public/splats/room.sog?url"; document.title = url;`),
  });
  const vite = await project.serve("dev");
  const tab = await open(t, vite.url);
  await tab.shows("red");
  await tab.screenshot("1-first");
  const plain = await open(t, `${vite.url}plain.html`);
  await until("the plain page has run", () => plain.page.title().then((title) => title.endsWith(".sog")));

  project.write("assets/room.ply", ball("green", 1200));
  await tab.shows("green");
  assert.match(await tab.page.textContent("p"), /1,200 splats/);
  await tab.screenshot("2-saved");

  project.write("assets/room.ply", notAScene);
  await tab.complains(/HTML[^]*room\.ply/);
  await tab.screenshot("3-broken");
  assert.equal(await tab.colour(), "green");
  await plain.complains(/HTML/);
  const later = await open(t, vite.url);
  await later.complains(/HTML/);
  await later.shows("green");

  project.write("assets/room.ply", ball("blue"));
  for (const each of [later, tab]) {
    await each.shows("blue");
    await each.isClear();
  }
  await later.page.close();
  await tab.screenshot("4-mended");

  project.write("splatbuild.toml", configuration(`outputs = ["sog"]\nsh_band = 0`));
  await tab.complains(/sh_bands[^]*splatbuild\.toml:7/);
  await tab.screenshot("5-configuration");
  project.write("splatbuild.toml", configuration());
  await tab.isClear();

  assert.deepEqual([tab.loads, later.loads, plain.loads, tab.errors], [1, 1, 1, []]);
});

test("a page recovers by itself when its first build fails", async (t) => {
  const project = new Project(t, {
    "assets/room.ply": notAScene,
    "index.html": pageWith(`import room from "splatbuild:room.sog"; document.title = room.splats;`),
  });
  const tab = await open(t, (await project.serve("dev")).url);
  await tab.complains(/splatbuild init/);
  project.write("splatbuild.toml", configuration());
  await tab.complains(/HTML/);
  project.write("assets/room.ply", ball("red", 300));
  await until("the page has run", () => tab.page.title().then((title) => title === "300", () => false));
  await tab.isClear();
});

const odd = "a #1 100% [é] 景";
const everyFormat = (out) => ({
  "splatbuild.toml": configuration(
    `outputs = ["sog", "lod", "voxel"]\nlod.levels = 1\n\n[[rule]]\nsources = ["assets/**/*.ply"]\nvariant = "loose"\noutputs = ["sog"]\nsog.bundle = false`,
    out,
  ),
  "assets/in here/red.ply": ball("red"),
  [`assets/${odd}.ply`]: ball("green"),
  "assets/blue.ply": ball("blue"),
  "index.html": pageWith(`import "/src/formats.js";`),
  "src/formats.js": `
    import lod from "splatbuild:in here/red.lod/lod-meta.json";
    import bundle from "splatbuild:${odd}.sog";
    import loose from "splatbuild:blue.loose/meta.json";
    import voxels from "splatbuild:in here/red.voxel.json";
    import mesh from "splatbuild:${odd}.collision.glb";
    import { createViewer } from "./viewer.js";
    window.app = { lod, bundle, loose, voxels, mesh, viewer: createViewer(document.querySelector("canvas")) };`,
});

async function checkEveryFormat(tab) {
  await tab.page.waitForFunction(() => window.app);
  for (const [name, colour] of Object.entries({ lod: "red", bundle: "green", loose: "blue" })) {
    await tab.page.evaluate((name) => window.app.viewer.show(window.app[name].url), name);
    await tab.shows(colour);
  }
  const { header, bodyBytes, magic } = await tab.page.evaluate(async () => {
    const { voxels, mesh } = window.app;
    return {
      header: await (await fetch(voxels.url)).json(),
      bodyBytes: (await (await fetch(voxels.url.replace(".voxel.json", ".voxel.bin"))).blob()).size, // as the SuperSplat Viewer finds it
      magic: (await (await fetch(mesh.url)).text()).slice(0, 4),
    };
  });
  assert.equal(bodyBytes, 4 * (header.nodeCount + header.leafDataCount));
  assert.equal(magic, "glTF");
  assert.deepEqual(tab.errors, []);
}

test("every format loads and updates under vite dev, with a base and a token", async (t) => {
  const project = new Project(t, everyFormat("built"));
  const tab = await open(t, (await project.serve("dev", ["--base=/game/"], { SPLATBUILD_TOKEN: "for this test" })).url);
  await checkEveryFormat(tab);

  await tab.page.evaluate(() => {
    const { lod, loose, viewer } = window.app;
    for (const asset of [lod, loose]) asset.onUpdate(({ url }) => viewer.show(url));
  });
  project.write("assets/blue.ply", ball("green"));
  await tab.shows("green");
  project.write("assets/in here/red.ply", ball("blue"));
  await tab.shows("blue");
  assert.deepEqual([tab.loads, tab.errors], [1, []]);
});

for (const { out, base, copies } of [
  { out: "public/splats", base: "./", copies: 3 }, // the loose SOG, and the two with "#"
  { out: "built", base: "/game/", copies: 5 },
]) {
  test(`every format loads from a production build, with out ${out} and base ${base}`, async (t) => {
    const project = new Project(t, everyFormat(out));
    const build = project.vite(["build", `--base=${base}`, "--minify=false"]);
    assert.equal(await build.ended, 0, build.output);
    const folders = readdirSync(project.path("dist/assets"), { withFileTypes: true }).filter((entry) => entry.isDirectory());
    assert.equal(folders.length, copies);
    await checkEveryFormat(await open(t, (await project.serve("preview", ["--base=/game/"])).url));
  });
}

test("the client follows a daemon, and reads a built folder, with no bundler", async (t) => {
  const project = new Project(t, { "splatbuild.toml": configuration(undefined, "splats"), [`assets/${odd}.ply`]: ball("red", 100), "index.html": pageWith("") });
  const token = "for this test";
  const watch = project.start(launcher, ["watch", "--json"], { SPLATBUILD_TOKEN: token });
  const daemon = await watch.printed(/"url":"(.*?)"/);
  const { page } = await open(t, await project.serveFiles(t));
  await page.evaluate(
    async ({ daemon, token, path }) => {
      const { connect } = await import("/node_modules/splatbuild/src/client.js");
      window.connect = connect;
      window.splats = await connect({ daemon, token, onProblems: (problems) => (window.problems = problems) });
      window.scene = await window.splats.asset(path);
      window.seen = [window.scene.splats];
      window.scene.onUpdate(({ splats }) => window.seen.push(splats));
    },
    { daemon, token, path: `${odd}.sog` },
  );

  project.write(`assets/${odd}.ply`, notAScene);
  await page.waitForFunction(() => window.problems?.length === 1);
  assert.equal(await page.evaluate(() => window.problems[0].file), `assets/${odd}.ply`);
  project.write(`assets/${odd}.ply`, ball("green", 200));
  await page.waitForFunction(() => window.seen.length === 2 && window.problems.length === 0);
  assert.deepEqual(await page.evaluate(() => window.seen), [100, 200]);

  const sizes = await page.evaluate(async () => {
    const built = await (await window.connect({ base: "/splats" })).asset(window.scene.path);
    return [built.bytes, ...(await Promise.all([window.scene, built].map(async ({ url }) => (await (await fetch(url)).blob()).size)))];
  });
  assert.deepEqual(sizes, [sizes[0], sizes[0], sizes[0]]);
  await assert.rejects(page.evaluate(() => window.splats.asset("typo.sog")), /there is no output typo\.sog; these exist: a #1/);
  await assert.rejects(page.evaluate((daemon) => window.connect({ daemon }), daemon), /SPLATBUILD_TOKEN/);
  await assert.rejects(page.evaluate(() => window.connect({ base: "/elsewhere" })), /status 404/);
});
