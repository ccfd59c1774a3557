import type { Plugin } from "vite";

export interface Options {
  /** The configuration file, relative to Vite's root. By default, the nearest `splatbuild.toml` at or above the root. */
  config?: string;
  /** How many cores to use. By default, all. */
  jobs?: number;
  /** The daemon's address, in place of `server.listen` in the configuration. */
  listen?: string;
  /** Poll for changes, where file events do not arrive. By default, Vite's `server.watch.usePolling`. */
  poll?: boolean;
}

/** Builds splat scenes along with the app, and makes each output importable as `splatbuild:PATH`. */
export default function splatbuild(options?: Options): Plugin[];
