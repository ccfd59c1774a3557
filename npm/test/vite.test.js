import assert from "node:assert/strict";
import { appendFileSync, chmodSync, readFileSync } from "node:fs";
import { test } from "node:test";
import { pathToFileURL } from "node:url";
import { createServer } from "vite";
import splatbuild from "splatbuild/vite";
import { Project, answers, ball, configuration, notAScene, until } from "./project.js";

const dashboard = /dashboard at (\S+)/;
const files = {
  "splatbuild.toml": configuration(),
  "assets/room.ply": ball("red", 100),
  "src/main.js": `import room from "splatbuild:room.sog"; globalThis.room = room; export default room;`,
};

/** Starts `vite dev`, with a shell script that runs before each daemon and may run it as `"$REAL" "$@"`. */
function serveThrough(project, script) {
  project.write("daemon.sh", `#!/bin/sh\necho $$ >pid\n${script}\nexec "$REAL" "$@"\n`);
  chmodSync(project.path("daemon.sh"), 0o755);
  return project.serve("dev", [], { SPLATBUILD_BINARY: project.path("daemon.sh"), REAL: process.env.SPLATBUILD_BINARY });
}

const daemonID = (project) => Number(readFileSync(project.path("pid"), "utf8"));

function isRunning(id) {
  try {
    return process.kill(id, 0);
  } catch {
    return false;
  }
}

// Vite listens before it watches, and misses a change made in between.
const tellingConfig = `
  import splatbuild from "splatbuild/vite";
  const configureServer = ({ watcher, config }) => {
    watcher.on("change", (file) => console.log("noticed", file));
    const timer = setInterval(() => {
      const names = watcher.getWatched()[config.root] ?? [];
      if (!names.includes("vite.config.js") || !names.includes("splatbuild.toml")) return;
      clearInterval(timer);
      console.log("watching");
    }, 10).unref();
  };
  export default { plugins: [splatbuild(), { name: "telling", configureServer }] };`;

test("the daemon follows a restart of Vite", async (t) => {
  const project = new Project(t, { ...files, "vite.config.js": tellingConfig });
  const vite = await project.serve("dev");
  const first = await vite.printed(dashboard);
  await vite.printed(/watching/);
  appendFileSync(project.path("vite.config.js"), "\n");
  const second = await vite.printed(dashboard, 2);
  assert.deepEqual([await answers(first), await answers(second)], [first === second, true]);
});

test("a configuration that is mended while the daemon fails on it is taken up", async (t) => {
  const project = new Project(t, { ...files, "vite.config.js": tellingConfig, "splatbuild.toml": "" });
  const vite = await serveThrough(project, `[ -e go ] || { "$REAL" "$@"; until [ -e go ]; do sleep 0.05; done; exit 2; }`);
  await vite.printed(/there is no \[\[rule/);
  await vite.printed(/watching/);
  project.write("splatbuild.toml", configuration());
  await vite.printed(/noticed .*splatbuild\.toml/);
  project.write("go", "");
  await vite.printed(/built room\.sog/);
});

for (const signal of ["SIGINT", "SIGTERM", "SIGKILL"]) {
  test(`the daemon ends when Vite gets ${signal}`, async (t) => {
    const project = new Project(t, files);
    const vite = await serveThrough(project, "");
    const daemon = await vite.printed(dashboard);
    await vite.printed(/built room\.sog/);
    assert.ok(await answers(daemon));
    vite.child.kill(signal);
    // It stops answering before it has stopped writing in the project.
    await until("the daemon has gone", () => !isRunning(daemonID(project)));
  });
}

test("a daemon that is killed is started again", async (t) => {
  const project = new Project(t, files);
  const vite = await serveThrough(project, "");
  await vite.printed(dashboard);
  process.kill(daemonID(project), "SIGKILL");
  await vite.printed(/ended with SIGKILL/);
  assert.ok(await answers(await vite.printed(dashboard, 2)));
});

test("an embedded server gives server code the current URL, across a restart", async (t) => {
  const project = new Project(t, files);
  const server = await createServer({
    root: project.dir,
    configFile: false,
    logLevel: "error",
    plugins: [splatbuild()],
    server: { host: "127.0.0.1", port: 0 },
  });
  try {
    await server.listen();
    const load = async () => (await server.ssrLoadModule("/src/main.js")).default;
    const before = await load();
    await server.restart();
    assert.equal((await load()).url, before.url);

    project.write("assets/room.ply", ball("green", 200));
    await until("the module is new", async () => (await load()).splats === 200);
    const url = new URL((await load()).url, server.resolvedUrls.local[0]);
    assert.notEqual(url.pathname, before.url);
    const part = await fetch(url, { headers: { range: "bytes=0-1" } });
    assert.deepEqual([part.status, await part.text()], [206, "PK"]);
    assert.equal((await fetch(url, { headers: { "if-none-match": part.headers.get("etag") } })).status, 304);
    assert.equal((await fetch(new URL("other.sog", url))).status, 404);
  } finally {
    await server.close();
  }
});

test("a server build gets the URL that the client's build serves", async (t) => {
  const project = new Project(t, files);
  const build = project.vite(["build", "--ssr=src/main.js", "--base=/game/"]);
  assert.equal(await build.ended, 0, build.output);
  const { default: room } = await import(pathToFileURL(project.path("dist/main.js")));
  assert.equal(room.url, `/game/splats/room.sog?v=${room.hash.slice(0, 16)}`);
});

for (const [name, change, message] of [
  ["a broken source", { "assets/other.ply": notAScene }, /assets\/other\.ply: .*HTML/],
  ["a missed budget", { "splatbuild.toml": configuration(`outputs = ["sog"]\nbudget.max_size = 10`) }, /assets\/room\.ply: .*max_size/],
  ["a mistake in the configuration", { "splatbuild.toml": configuration(`output = ["sog"]`) }, /splatbuild\.toml:6: unknown key/],
  ["an import of no output", { "src/main.js": `import room from "splatbuild:room.spz"; console.log(room);` }, /no output room\.spz; these exist: room\.sog/],
]) {
  test(`vite build fails on ${name}`, async (t) => {
    const project = new Project(t, { ...files, ...change });
    const build = project.vite(["build"]);
    assert.equal(await build.ended, 1, build.output);
    assert.match(build.output, message);
    assert.ok(!project.has("dist/index.html"));
  });
}
