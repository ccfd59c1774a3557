// @ts-check
// Numbers and names as people read them. Sizes are in powers of 1000, as in the terminal.

/** @param {number} bytes */
export function size(bytes) {
  const units = ["B", "kB", "MB", "GB", "TB"];
  let unit = 0;
  for (; bytes >= 999.5 && unit < units.length - 1; unit++) bytes /= 1000;
  return `${bytes.toFixed(unit > 0 && bytes < 9.95 ? 1 : 0)}\u00a0${units[unit]}`;
}

const numbers = new Intl.NumberFormat("en");

/** @param {number} n */
export const number = (n) => numbers.format(n);

/**
 * @param {number} n
 * @param {string} noun
 */
export const count = (n, noun) => `${number(n)}\u00a0${noun}${n === 1 ? "" : "s"}`;

/** @param {number} seconds */
export const duration = (seconds) => (seconds < 1 ? `${Math.ceil(seconds * 1000)}\u00a0ms` : `${seconds.toFixed(1)}\u00a0s`);

/** @param {number} share */
export const percent = (share) => `${(100 * share).toFixed(share > 0 && share < 0.0995 ? 1 : 0)}\u00a0%`;

/** @param {import("./api.js").Output} output */
export const label = (output) => (output.format === "voxel" ? "Voxel" : output.format.toUpperCase()) + (output.variant ? ` ${output.variant}` : "");

/** @param {import("./api.js").Output} output that is being built */
export const stage = (output) => `${output.stage || "starting"} ${Math.floor(100 * (output.done ?? 0))}\u00a0%`;

/**
 * Returns the folder, with its slash, and the file's name.
 * @param {string} path
 */
export function split(path) {
  const cut = path.lastIndexOf("/") + 1;
  return [path.slice(0, cut), path.slice(cut)];
}
