// What the client and the Vite plugin share. It runs in browsers and in Node.
/** @import { Asset, Problem, Version } from "../types/client.js" */
/** @import { Entry, Event, Manifest, Status } from "./protocol.js" */

export const manifestName = "splatbuild-manifest.json";

/** @param {string} path */
export const encodePath = (path) => path.split("/").map(encodeURIComponent).join("/");

/** The digits of a content hash that go in a URL. @param {Entry} entry */
export const shortHash = (entry) => entry.version.hash.slice(0, 16);

/** Reports whether an event can change the manifest or the problems. @param {Event} event */
export const isNews = (event) => ["changed", "failed", "waiting", "error", "config", "idle", "reset"].includes(event.type);

/**
 * Returns the files that can be imported, by path: each output's entry point, and every file of voxels.
 * @param {Manifest | undefined} manifest
 */
export function entriesOf(manifest) {
  /** @type {Map<string, Entry>} */
  const entries = new Map();
  if (manifest && manifest.version !== 1) {
    throw new Error(`${manifestName} is version ${manifest.version}, and this package reads version 1; upgrade it`);
  }
  for (const [source, { outputs }] of Object.entries(manifest?.sources ?? {})) {
    for (const output of outputs) {
      const { format, variant, hash, bytes, splats, bounds, spawn } = output;
      const files = output.files.map((file) => file.path);
      for (const path of format === "voxel" ? files : [output.path]) {
        entries.set(path, { version: { path, source, format, variant, hash, bytes, splats, bounds, spawn }, files });
      }
    }
  }
  return entries;
}

/**
 * @param {Status} status
 * @returns {Problem[]}
 */
export function problemsOf(status) {
  return [...status.errors, ...status.sources.flatMap(({ name, errors }) => errors.map((message) => ({ file: name, message })))];
}

/** @param {Problem} problem */
export function describe({ file, line, message, suggestion }) {
  const place = file ? `${file}${line ? `:${line}` : ""}: ` : "";
  return `${place}${message}${suggestion ? `\n  ${suggestion}` : ""}`;
}

/**
 * Says why there is no output at a path.
 * @param {string} path
 * @param {Map<string, Entry>} entries
 * @param {Status} [status]
 */
export function whyMissing(path, entries, status) {
  // The status names only the entry point of voxels.
  const entryPoint = path.replace(/\.(voxel\.bin|collision\.glb)$/, ".voxel.json");
  const source = status?.sources.find(({ outputs }) => outputs.some((output) => output.path === entryPoint));
  const cause = source?.errors[0] ?? source?.waiting;
  if (source && cause) return `${path} is not built: ${source.name}: ${cause}`;

  const shown = 10;
  const stem = path.slice(path.lastIndexOf("/") + 1).split(".")[0];
  const paths = [...entries.keys()].sort((a, b) => Number(b.includes(stem)) - Number(a.includes(stem)));
  const known = paths.slice(0, shown).join(", ") + (paths.length > shown ? ` and ${paths.length - shown} more` : "");
  return `there is no output ${path}; ${known ? `these exist: ${known}` : "nothing is built"}`;
}

/**
 * Wraps a task so that runs never overlap, and all calls during one run lead to one more.
 * @param {() => Promise<void>} task
 */
export function coalesce(task) {
  let last = Promise.resolve();
  let queued = false;
  const run = () => {
    queued = false;
    return task();
  };
  return () => {
    if (!queued) last = last.then(run, run);
    queued = true;
    return last;
  };
}

/** Hands out one Asset a path, and keeps each up to date. */
export class LiveAssets {
  /** @type {Map<string, { asset: Asset, listeners: Set<(asset: Asset) => void> }>} */
  #held = new Map();

  /** @param {Version} version */
  hold(version) {
    let held = this.#held.get(version.path);
    if (!held) {
      const listeners = new Set();
      /** @type {Asset["onUpdate"]} */
      const onUpdate = (listener) => {
        listeners.add(listener);
        return () => void listeners.delete(listener);
      };
      held = { asset: { ...version, onUpdate }, listeners };
      this.#held.set(version.path, held);
    }
    return held.asset;
  }

  /** @param {Version[]} versions */
  update(versions) {
    for (const version of versions) {
      const held = this.#held.get(version.path);
      if (!held || held.asset.hash === version.hash) continue;
      Object.assign(held.asset, { spawn: undefined }, version);
      // Each has a task of its own, so one that throws does not silence the others.
      for (const listener of held.listeners) queueMicrotask(() => listener(held.asset));
    }
  }
}
