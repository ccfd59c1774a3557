// The modules behind `import room from "splatbuild:room.sog"`.
/** @import { Entry } from "../protocol.js" */

const scheme = "splatbuild:";
const prefix = `\0${scheme}`;

/**
 * Returns the module id for a path. Vite and its plugins read meaning into
 * "?", "#", "%" and endings such as ".json", so those are escaped and a "~" ends it.
 * @param {string} path
 */
export const idOf = (path) => `${prefix}${path.replace(/[^\w./-]/g, (unit) => `~${unit.charCodeAt(0).toString(16)}~`)}~`;

/** The inverse of idOf. It returns undefined for the ids of other modules. @param {string} id */
export function pathOf(id) {
  if (!id.startsWith(prefix)) return undefined;
  return id.slice(prefix.length, -1).replace(/~(\w+)~/g, (_, code) => String.fromCharCode(parseInt(code, 16)));
}

/** @param {string} specifier */
export const resolveAsset = (specifier) => (specifier.startsWith(scheme) ? idOf(specifier.slice(scheme.length)) : undefined);

/**
 * Returns the code of an asset that never updates.
 * @param {Entry} entry
 * @param {string} url a JavaScript expression
 */
export const fixedModule = (entry, url) => `export default { ...${JSON.stringify(entry.version)}, url: ${url}, onUpdate: () => () => {} };`;

/** Returns an error about the user's files, where a trace of this plugin would only distract. @param {string} message */
export const plainError = (message) => Object.assign(new Error(message), { stack: "" });
