import { buildPlugin } from "./build.js";
import { servePlugin } from "./serve.js";

/** @type {typeof import("../../types/vite.js").default} */
export default function splatbuild(options = {}) {
  return [servePlugin(options), buildPlugin(options)];
}
