// @ts-check
// What the daemon answers, and how to ask it.

/** @typedef {"queued" | "building" | "waiting" | "failed" | "ready"} State */

/**
 * @typedef {object} Output
 * @property {string} format
 * @property {string} [variant]
 * @property {string} path
 * @property {State} state
 * @property {string} [stage]
 * @property {number} [done]
 * @property {string} [hash] This and the rest describe the last good build.
 * @property {number} [bytes]
 * @property {number} [splats]
 * @property {number[]} [levels]
 * @property {number[]} [spawn]
 * @property {number} [psnr]
 * @property {string} [reason]
 * @property {number} [seconds]
 */

/**
 * @typedef {object} Source
 * @property {string} name
 * @property {State} state
 * @property {number} bytes
 * @property {number} splats
 * @property {number} bands
 * @property {string[]} errors
 * @property {string[]} warnings
 * @property {string} [waiting]
 * @property {Output[]} outputs
 */

/** @typedef {{file?: string, line?: number, column?: number, text?: string, message: string, suggestion?: string}} Mistake */
/** @typedef {{config: string, out: string, idle: boolean, errors: Mistake[], warnings: string[], sources: Source[]}} Status */
/** @typedef {{type: string, source?: string, path?: string, stage?: string, done?: number}} Message */

const token = new URLSearchParams(location.search).get("token");

/** The longest that the status lags behind progress, and the wait before reconnecting, in milliseconds. */
const pause = 1000;

/**
 * @param {string} path
 * @param {Record<string, string>} [query]
 */
export function address(path, query = {}) {
  const url = new URL(path, document.baseURI);
  url.search = new URLSearchParams(token ? { ...query, token } : query).toString();
  return url.href;
}

/** @param {string} path below out */
export function assetAddress(path) {
  return address("assets/" + path.split("/").map(encodeURIComponent).join("/"));
}

/** The daemon's answer that it cannot do what was asked. */
export class Refusal extends Error {}

/**
 * Fetches, and throws unless the answer is good. Only a Refusal is final.
 * @param {string} url
 * @param {RequestInit} [options]
 */
export async function ask(url, options) {
  const response = await fetch(url, options);
  if (response.ok) return response;
  const { error } = await response.json();
  throw response.status === 503 ? new Error(error) : new Refusal(error);
}

/** @param {string} source */
export function rebuild(source) {
  return ask(address("api/build"), { method: "POST", body: JSON.stringify({ sources: [source], force: true }) });
}

/**
 * Follows the daemon. Events say when to read the status again; only progress is used as it comes.
 * @param {{status: (status: Status) => void, progress: (message: Message) => void, lost: () => void}} on
 */
export function follow(on) {
  let reading = false;
  let stale = false;
  let lastRead = 0;

  async function read() {
    stale = true;
    if (reading) return;
    reading = true;
    while (stale) {
      stale = false;
      lastRead = performance.now();
      try {
        on.status(await (await ask(address("api/status"))).json());
      } catch {
        on.lost();
      }
      // A large project's status is read less often, to leave the processor to the build.
      const rest = Math.min(pause, 80 + 4 * (performance.now() - lastRead));
      await new Promise((resolve) => setTimeout(resolve, rest));
    }
    reading = false;
  }

  function connect() {
    const events = new EventSource(address("events"));
    events.onopen = read;
    events.onmessage = ({ data }) => {
      /** @type {Message} */
      const message = JSON.parse(data);
      if (message.type === "progress") on.progress(message);
      if (message.type !== "progress" || performance.now() - lastRead > pause) read();
    };
    events.onerror = () => {
      events.close();
      on.lost();
      setTimeout(connect, pause);
    };
  }
  connect();
}
