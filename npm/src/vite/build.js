/** @import { Plugin, ResolvedConfig } from "vite" */
/** @import { Options } from "../../types/vite.js" */
/** @import { Entry, Event } from "../protocol.js" */
import { existsSync } from "node:fs";
import { readFile } from "node:fs/promises";
import { isAbsolute, join, posix, relative, sep } from "node:path";
import { describe, encodePath, entriesOf, manifestName, shortHash, whyMissing } from "../outputs.js";
import { problemOf, run } from "./command.js";
import { fixedModule, pathOf, plainError, resolveAsset } from "./modules.js";

/**
 * Runs `splatbuild build`, and returns the output folder and what is in it.
 * @param {ResolvedConfig} config
 * @param {Options} options
 */
async function build(config, options) {
  /** @type {Event[]} */
  const events = [];
  const failure = await run(["build"], config, options, (event) => {
    if (event.type !== "progress") events.push(event);
  }).ended;
  const summary = events.find((event) => event.type === "summary");
  if (failure || !summary) {
    const problems = events.flatMap((event) => problemOf(event) ?? []);
    throw new Error(problems.map(describe).join("\n") || failure);
  }
  config.logger.info(`splatbuild: ${summary.built} built, ${summary.cached} cached`);
  const manifest = join(summary.out, manifestName);
  return { out: summary.out, entries: entriesOf(existsSync(manifest) ? JSON.parse(await readFile(manifest, "utf8")) : undefined) };
}

/**
 * Returns where Vite copies the output folder to, if it lies in the public folder.
 * @param {string} out
 * @param {string} publicDir
 */
function publicPath(out, publicDir) {
  const path = relative(publicDir, out);
  return publicDir && !isAbsolute(path) && path.split(sep)[0] !== ".." ? path.replaceAll(sep, "/") : undefined;
}

/**
 * Reports whether an output works where it is, with its hash as a query. A loose
 * SOG does not: its images would keep their URLs, while LOD chunks are named by
 * content. Nor does a name with a character, such as "#", that some hosts leave encoded.
 * @param {Entry} entry
 */
function servesInPlace({ version: { format, path }, files }) {
  return !(format === "sog" && files.length > 1) && decodeURI(encodePath(path)) === path;
}

/**
 * Returns the folder for a copy of an output, and the name that each of its files gets there.
 * @param {Entry} entry
 */
function copyOf(entry) {
  const { path, source } = entry.version;
  const plain = (/** @type {string} */ name) => name.replace(/[^\w./-]+/g, "_");
  return {
    folder: `${plain(posix.parse(source).name)}-${shortHash(entry)}`,
    nameOf: (/** @type {string} */ file) => plain(file.slice(path.lastIndexOf("/") + 1)),
  };
}

/**
 * @param {Options} options
 * @returns {Plugin}
 */
export function buildPlugin(options) {
  /** @type {Awaited<ReturnType<typeof build>>} */
  let built;
  /** @type {Map<string, Promise<string>>} the reference of each file in the bundle, by its name there */
  const emitted = new Map();

  return {
    name: "splatbuild",
    apply: "build",
    enforce: "pre",

    async buildStart() {
      emitted.clear();
      built = await build(this.environment.getTopLevelConfig(), options).catch((error) => this.error(plainError(error.message)));
    },
    resolveId: resolveAsset,

    async load(id) {
      const path = pathOf(id);
      if (path === undefined) return undefined;
      const { out, entries } = built;
      const entry = entries.get(path) ?? this.error(plainError(whyMissing(path, entries)));
      const { config } = this.environment;
      const onServer = config.consumer === "server";

      /**
       * Adds a file of the output folder to the bundle, and returns an expression for its URL.
       * @type {(file: string, fileName: string) => Promise<string>}
       */
      const emit = async (file, fileName) => {
        if (onServer) return JSON.stringify(config.base + encodePath(fileName)); // the client's build has the file
        if (!emitted.has(fileName)) {
          emitted.set(fileName, readFile(join(out, file)).then((source) => this.emitFile({ type: "asset", fileName, source })));
        }
        return `import.meta.ROLLUP_FILE_URL_${await emitted.get(fileName)}`;
      };

      const folder = publicPath(out, config.publicDir);
      if (folder !== undefined && servesInPlace(entry)) {
        // Vite copies the files. Only the bundler knows their URL under a relative base, so ask it for the manifest's.
        const anchor = await emit(manifestName, posix.join(folder, manifestName));
        return fixedModule(entry, `${anchor}.replace(/[^/]*$/, "") + ${JSON.stringify(`${encodePath(path)}?v=${shortHash(entry)}`)}`);
      }
      const copy = copyOf(entry);
      let url = "";
      for (const file of entry.files) {
        const reference = await emit(file, posix.join(config.build.assetsDir, copy.folder, copy.nameOf(file)));
        if (file === path) url = reference;
      }
      return fixedModule(entry, url);
    },
  };
}
