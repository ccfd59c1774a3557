/** @import { Plugin, ResolvedConfig, ViteDevServer } from "vite" */
/** @import { Options } from "../../types/vite.js" */
/** @import { PageState } from "../protocol.js" */
import { readFile } from "node:fs/promises";
import { resolve, sep } from "node:path";
import { Daemon } from "./daemon.js";
import { fixedModule, idOf, pathOf, plainError, resolveAsset } from "./modules.js";
import { devURL, proxy } from "./proxy.js";

// The page's side is served as virtual modules, so it does not matter where this package is installed.
const pageName = "virtual:splatbuild/page";
const pageId = `\0${pageName}`;
const pageURL = `/@id/__x00__${pageName}`; // as Vite spells it in imports, or the module would run twice
const outputsId = "\0virtual:splatbuild/outputs";
const pageFiles = new Map([
  [pageId, new URL("page.js", import.meta.url)],
  [outputsId, new URL("../outputs.js", import.meta.url)],
]);

/** Ties a daemon to one dev server and its pages. */
class Session {
  /** @type {Map<string, string>} the hash that each imported path's module was last given */
  #imported = new Map();
  /** @type {Set<string>} the paths whose import failed */
  #missing = new Set();
  #sent = "";

  /**
   * @param {ViteDevServer} server
   * @param {Options} options
   */
  constructor(server, options) {
    // A restart puts the next server's parts into the same object.
    this.config = server.config;
    this.environments = server.environments;
    this.daemon = new Daemon(server.config, options);
    server.middlewares.use(proxy(server.config, this.daemon));
    server.watcher.on("all", (_, file) => this.daemon.notice(file));
    this.daemon.on("change", () => {
      this.#announce();
      // A broken configuration may lie outside Vite's root.
      const file = this.daemon.url ? undefined : this.daemon.problems[0]?.file;
      if (file && !this.daemon.stopped) server.watcher.add(file);
    });
    this.environments.client.hot.on("splatbuild:hello", (_, page) => page.send("splatbuild:state", this.#state()));
  }

  /**
   * @param {string} path
   * @param {boolean} forPage
   */
  async load(path, forPage) {
    const entry = await this.daemon.entry(path).catch((error) => {
      this.#missing.add(path);
      throw error;
    });
    this.#imported.set(path, entry.version.hash);
    const url = devURL(this.config, entry);
    if (!forPage) return fixedModule(entry, JSON.stringify(url));
    return `import { hold } from "${pageName}";\nexport default hold(${JSON.stringify({ ...entry.version, url })});`;
  }

  /** @returns {PageState} */
  #state() {
    const entries = [...this.#imported.keys()].flatMap((path) => this.daemon.entries.get(path) ?? []);
    return { versions: entries.map((entry) => ({ ...entry.version, url: devURL(this.config, entry) })), problems: this.daemon.problems };
  }

  #announce() {
    const { entries } = this.daemon;
    for (const [path, hash] of this.#imported) {
      const current = entries.get(path)?.version.hash ?? "";
      if (current === hash) continue;
      this.#imported.set(path, current);
      // This is for pages that load later. Open ones are told below.
      for (const { moduleGraph } of Object.values(this.environments)) {
        const module = moduleGraph.getModuleById(idOf(path));
        if (module) moduleGraph.invalidateModule(module);
      }
    }

    const { hot } = this.environments.client;
    const state = this.#state();
    if (this.#sent !== JSON.stringify(state)) hot.send("splatbuild:state", state);
    this.#sent = JSON.stringify(state);

    // A page whose import failed never ran, so it has nothing to lose.
    const arrived = [...this.#missing].filter((path) => entries.has(path));
    for (const path of arrived) this.#missing.delete(path);
    if (arrived.length > 0) hot.send({ type: "full-reload" });
  }
}

/**
 * @param {Options} options
 * @returns {Plugin}
 */
export function servePlugin(options) {
  // During a restart, one plugin can belong to two servers.
  /** @type {WeakMap<ResolvedConfig, Session>} */
  const sessions = new WeakMap();
  /** @param {{ environment: import("vite").Environment }} context */
  const sessionOf = ({ environment }) => sessions.get(environment.getTopLevelConfig());

  return {
    name: "splatbuild",
    apply: "serve",
    enforce: "pre",

    configureServer(server) {
      sessions.set(server.config, new Session(server, options));
    },
    // Unlike configureServer, this comes after the last server has closed.
    buildStart() {
      sessionOf(this)?.daemon.start();
    },
    async closeBundle() {
      await sessionOf(this)?.daemon.stop();
    },

    resolveId(specifier, importer) {
      if (specifier === pageName) return pageId;
      return importer === pageId && specifier === "../outputs.js" ? outputsId : resolveAsset(specifier);
    },
    async load(id) {
      const file = pageFiles.get(id);
      const { hmr } = this.environment.config.server;
      if (file) return (await readFile(file, "utf8")).replace("__SPLATBUILD_OVERLAY__", String(typeof hmr !== "object" || hmr.overlay !== false));
      const path = pathOf(id);
      if (path === undefined) return undefined;
      return sessionOf(this)
        ?.load(path, this.environment.config.consumer === "client")
        .catch((error) => this.error(plainError(error.message)));
    },

    // Errors show on every page, also one that imports no asset.
    transformIndexHtml: {
      order: "pre",
      handler: () => [{ tag: "script", attrs: { type: "module", src: pageURL } }],
    },

    // Whatever depends on the output folder, as Tailwind's scanner does, must not reload the page.
    hotUpdate: {
      order: "pre",
      handler({ file }) {
        const out = sessionOf(this)?.daemon.out;
        return out && resolve(file).startsWith(out + sep) ? [] : undefined;
      },
    },
  };
}
