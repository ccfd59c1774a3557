import assert from "node:assert/strict";
import { cpSync, mkdirSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { Project, launcher, repository } from "./project.js";

// Node stands in for the executable.
const asNode = { SPLATBUILD_BINARY: process.execPath };

test("arguments, input and the exit code pass through", async (t) => {
  const script = `console.log(process.argv[1], fs.readFileSync(0, "utf8")); process.exitCode = 7`;
  const run = new Project(t, {}).start(launcher, ["-e", script, `a "b" $c`], asNode);
  run.child.stdin.end("input");
  assert.deepEqual([await run.ended, run.output], [7, `a "b" $c input\n`]);
});

for (const signal of ["SIGINT", "SIGTERM", "SIGHUP"]) {
  test(`${signal} reaches the executable, and the launcher waits for it`, async (t) => {
    const script = `process.on("${signal}", () => setTimeout(process.exit, 100, 42)); console.log("up"); setTimeout(() => {}, 60_000)`;
    const run = new Project(t, {}).start(launcher, ["-e", script], asNode);
    await run.printed(/up/);
    run.child.kill(signal);
    assert.equal(await run.ended, 42);
  });
}

test("the launcher dies of the signal that killed the executable", async (t) => {
  assert.equal(await new Project(t, {}).start(launcher, ["-e", "process.kill(process.pid)"], asNode).ended, "SIGTERM");
});

test("the executable is found in the platform's package, or the error says what is wrong", async (t) => {
  const name = `@splatbuild/${process.platform}-${process.arch}`;
  const project = new Project(t, { "copy/package.json": `{"type":"module","version":"1.2.3"}` });
  for (const folder of ["bin", "src"]) cpSync(join(repository, "npm", folder), project.path(`copy/${folder}`), { recursive: true });
  async function expect(code, message, override = "") {
    const run = project.start("copy/bin/splatbuild.js", ["version"], { SPLATBUILD_BINARY: override });
    assert.equal(await run.ended, code, run.output);
    assert.match(run.output, message);
  }

  await expect(1, /^splatbuild: error: SPLATBUILD_BINARY is nowhere, but there is no such file/, "nowhere");
  await expect(1, /^splatbuild: error: cannot run .*index\.html/, "index.html");
  await expect(1, /has no executable for .*set SPLATBUILD_BINARY/);
  project.write("copy/package.json", JSON.stringify({ type: "module", version: "1.2.3", optionalDependencies: { [name]: "1.2.3" } }));
  await expect(1, new RegExp(`${name}, which holds the executable, is not installed.*--omit=optional`));
  project.write(`node_modules/${name}/package.json`, `{"version":"1.0.0"}`);
  await expect(1, /is version 1\.2\.3 but .* is 1\.0\.0/);
  project.write(`node_modules/${name}/package.json`, `{"version":"1.2.3"}`);
  mkdirSync(project.path(`node_modules/${name}/bin`));
  symlinkSync(process.env.SPLATBUILD_BINARY, project.path(`node_modules/${name}/bin/splatbuild`));
  await expect(0, /^splatbuild \S+ \w+\/\w+\n$/);
});
