// Sets up projects for the tests, with scenes generated here.
import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { cpSync, existsSync, mkdirSync, mkdtempSync, realpathSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { readFile } from "node:fs/promises";
import { createServer } from "node:http";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { fileURLToPath } from "node:url";

export const repository = fileURLToPath(new URL("../..", import.meta.url));
export const launcher = join(repository, "npm/bin/splatbuild.js");
const modules = join(repository, "node_modules");

if (!process.env.SPLATBUILD_BINARY) {
  process.env.SPLATBUILD_BINARY = join(modules, ".cache/splatbuild");
  execFileSync("go", ["build", "-buildvcs=false", "-o", process.env.SPLATBUILD_BINARY, "./cmd/splatbuild"], { cwd: repository, stdio: "inherit" });
}

export const colours = { red: [1, 0, 0], green: [0, 1, 0], blue: [0, 0, 1] };

/** Returns a PLY of a ball of one colour, where the example's camera looks. */
export function ball(colour, count = 1500) {
  const names = "x y z f_dc_0 f_dc_1 f_dc_2 opacity scale_0 scale_1 scale_2 rot_0 rot_1 rot_2 rot_3".split(" ");
  const rows = Array.from({ length: count }, (_, i) => {
    const y = 1 - (2 * i + 1) / count;
    const [ring, angle] = [Math.sqrt(1 - y * y), i * Math.PI * (3 - Math.sqrt(5))];
    const position = [0.7 * ring * Math.cos(angle), 0.7 * y - 1.1, 0.7 * ring * Math.sin(angle)];
    return [...position, ...colours[colour].map((value) => (value - 0.5) / 0.2821), 4, -3.2, -3.2, -3.2, 1, 0, 0, 0];
  });
  const header = ["ply", "format binary_little_endian 1.0", `element vertex ${count}`, ...names.map((name) => `property float ${name}`), "end_header\n"];
  return Buffer.concat([Buffer.from(header.join("\n")), new Uint8Array(new Float32Array(rows.flat()).buffer)]);
}

/** What a failed download leaves in place of a scene. */
export const notAScene = "<!doctype html><html><title>404 Not Found</title></html>\n";

export const configuration = (rule = `outputs = ["sog"]`, out = "public/splats") =>
  `out = "${out}"\nserver.listen = "127.0.0.1:0"\n\n[[rule]]\nsources = ["assets/**/*.ply"]\n${rule}\n`;

/** Polls until check returns something true, and returns that. */
export async function until(what, check) {
  for (const deadline = Date.now() + 90_000; Date.now() < deadline; await sleep(50)) {
    const result = await check();
    if (result) return result;
  }
  throw new Error(`gave up waiting until ${what}`);
}

export const answers = (url) => fetch(url).then((response) => response.arrayBuffer()).then(Boolean, () => false);

/** A temporary copy of the example app, with some files added or replaced. */
export class Project {
  dir = realpathSync(mkdtempSync(join(tmpdir(), "splatbuild-")));
  #processes = [];

  constructor(t, files) {
    t.after(async () => {
      for (const { child, ended, output } of this.#processes) {
        child.kill();
        await ended;
        if (process.env.VERBOSE) t.diagnostic(output);
      }
      rmSync(this.dir, { recursive: true, force: true, maxRetries: 10 });
    });
    for (const name of ["package.json", "index.html", "vite.config.js", "src"]) {
      cpSync(join(repository, "npm/example", name), this.path(name), { recursive: true });
    }
    mkdirSync(this.path("node_modules"));
    for (const name of ["playcanvas", "splatbuild", "vite"]) symlinkSync(join(modules, name), this.path(`node_modules/${name}`));
    for (const [name, content] of Object.entries(files)) this.write(name, content);
  }

  path = (name) => join(this.dir, name);
  has = (name) => existsSync(this.path(name));

  write(name, content) {
    mkdirSync(dirname(this.path(name)), { recursive: true });
    writeFileSync(this.path(name), content);
  }

  /** Starts a Node program. The result's output grows as it prints. */
  start(script, args, env) {
    const child = spawn(process.execPath, [script, ...args], { cwd: this.dir, env: { ...process.env, NO_COLOR: "1", ...env } });
    const running = {
      child,
      output: "",
      ended: once(child, "close").then(([code, signal]) => signal ?? code),
      /** Waits for the nth match of a pattern in the output, and returns its group. */
      async printed(pattern, nth = 1) {
        const match = await until(`it prints ${pattern}`, () => [...running.output.matchAll(new RegExp(pattern, "g"))][nth - 1]).catch((error) => {
          throw new Error(`${error.message}:\n${running.output}`);
        });
        return match[1];
      },
    };
    for (const stream of [child.stdout, child.stderr]) stream.setEncoding("utf8").on("data", (text) => (running.output += text));
    this.#processes.push(running);
    return running;
  }

  /** Serves the project's files as they are, and returns the URL. */
  async serveFiles(t) {
    const server = createServer(async (request, response) => {
      const name = decodeURIComponent(new URL(request.url, "http://127.0.0.1").pathname).replace(/\/$/, "/index.html");
      const body = await readFile(this.path(name)).catch(() => undefined);
      response.writeHead(body ? 200 : 404, { "content-type": name.endsWith(".js") ? "text/javascript" : "text/html" }).end(body);
    });
    await once(server.listen(0, "127.0.0.1"), "listening");
    t.after(() => server.close());
    return `http://127.0.0.1:${server.address().port}/`;
  }

  vite(args, env) {
    return this.start(this.path("node_modules/vite/bin/vite.js"), args, env);
  }

  /** Starts `vite dev` or `vite preview`, and adds its url to the result. */
  async serve(command, args = [], env = {}) {
    const vite = this.vite([command, "--host=127.0.0.1", "--port=0", ...args], env);
    return Object.assign(vite, { url: await vite.printed(/Local: +(\S+)/) });
  }
}
