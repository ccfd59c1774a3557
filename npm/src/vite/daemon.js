/** @import { ResolvedConfig } from "vite" */
/** @import { Problem } from "../../types/client.js" */
/** @import { Options } from "../../types/vite.js" */
/** @import { Event, Status } from "../protocol.js" */
import { EventEmitter, once } from "node:events";
import { dirname, resolve } from "node:path";
import process from "node:process";
import { coalesce, describe, entriesOf, isNews, manifestName, problemsOf, whyMissing } from "../outputs.js";
import { problemOf, run } from "./command.js";

const restartDelay = 1000;
/** A daemon that ends this often without once becoming idle is left stopped. */
const mostCrashes = 3;

/** Keeps `splatbuild watch` running, and mirrors its state. It emits "change" when that may have changed. */
export class Daemon extends EventEmitter {
  /** Empty while it does not listen. */
  url = "";
  /** The absolute output folder; empty at first. */
  out = "";
  /** Whether it has been stopped for good. */
  stopped = false;
  entries = entriesOf(undefined);
  /** @type {Problem[]} */
  problems = [];
  /** @type {Record<string, string>} what each request to it must carry */
  headers = process.env.SPLATBUILD_TOKEN ? { authorization: `Bearer ${process.env.SPLATBUILD_TOKEN}` } : {};

  #config;
  #options;
  /** @type {ReturnType<typeof run> | undefined} */
  #process;
  /** @type {Status | undefined} */
  #status;
  #crashes = 0;
  /** Whether the configuration has changed since the process was started. */
  #outdated = false;

  /**
   * @param {ResolvedConfig} config
   * @param {Options} options
   */
  constructor(config, options) {
    super();
    this.setMaxListeners(0); // every import may wait
    this.#config = config;
    this.#options = options;
  }

  /** Starts the daemon, unless it runs or has been stopped for good. */
  start() {
    if (this.#process || this.stopped) return;
    this.#outdated = false;
    const { listen, poll = this.#config.server.watch?.usePolling } = this.#options;
    /** @type {Problem | undefined} */
    let lastWords;
    const command = ["watch", ...(listen ? [`--listen=${listen}`] : []), ...(poll ? ["--poll"] : [])];
    this.#process = run(command, this.#config, this.#options, (event) => {
      lastWords = problemOf(event);
      this.#take(event);
    });
    this.#process.ended.then((message = "splatbuild watch has ended") => {
      const listened = this.url !== "";
      [this.url, this.#process, this.#status] = ["", undefined, undefined];
      if (!this.stopped) {
        if (!lastWords) this.#report(message.split("\n")[0]);
        this.problems = [lastWords ?? { message }];
        if (listened && ++this.#crashes < mostCrashes) setTimeout(() => this.#restart(), restartDelay).unref();
        if (!listened && this.#outdated) this.#restart(); // it may have failed on what has been mended since
      }
      this.emit("change");
    });
  }

  #restart() {
    try {
      this.start();
    } catch (error) {
      this.#report(/** @type {Error} */ (error).message); // the executable has gone
    }
  }

  /** Tries again after a daemon could not start, if the file may be the reason. @param {string} file */
  notice(file) {
    const named = this.#options.config && resolve(this.#config.root, this.#options.config);
    if (resolve(file) !== named && !file.endsWith("splatbuild.toml")) return;
    this.#outdated = true;
    this.#restart();
  }

  async stop() {
    this.stopped = true;
    await this.#process?.stop();
  }

  /** Returns the entry at a path, waiting while the daemon may still build it. @param {string} path */
  async entry(path) {
    await this.#refresh();
    while (!this.entries.has(path) && this.#process && !this.#status?.idle) await once(this, "change");
    const entry = this.entries.get(path);
    if (entry) return entry;
    if (this.#status) throw new Error(whyMissing(path, this.entries, this.#status));
    throw new Error(`${path} is not built: ${this.problems.map(describe).join("\n") || "splatbuild is not running"}`);
  }

  /** @param {Event} event */
  #take(event) {
    if (event.type === "ready") {
      [this.url, this.out] = [event.url, event.out];
      this.#config.logger.info(`splatbuild: dashboard at ${event.url}/`, { timestamp: true });
    }
    if (event.type === "idle") this.#crashes = 0;
    if (event.type === "ready" || isNews(event)) this.#refresh();
  }

  /** @param {string} message */
  #report(message) {
    this.#config.logger.error(`splatbuild: ${message}`, { timestamp: true });
  }

  #refresh = coalesce(async () => {
    const { url, headers } = this;
    if (!url) return;
    try {
      // The status goes first: if it says idle, the manifest after it is complete.
      const status = /** @type {Status} */ (await (await fetch(`${url}/api/status`, { headers })).json());
      const manifest = await fetch(`${url}/assets/${manifestName}`, { headers });
      const entries = entriesOf(manifest.status === 404 ? undefined : await manifest.json());
      if (this.url !== url) return;
      [this.#status, this.out, this.entries] = [status, status.out, entries];
      this.problems = problemsOf(status).map((problem) => ({ ...problem, file: problem.file && resolve(dirname(status.config), problem.file) }));
    } catch (error) {
      if (this.url !== url || this.stopped) return;
      this.problems = [{ message: `cannot read the daemon's state: ${/** @type {Error} */ (error).message}` }];
      setTimeout(this.#refresh, restartDelay).unref();
    }
    this.emit("change");
  });
}
