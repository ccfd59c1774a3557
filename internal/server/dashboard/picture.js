// @ts-check
// Pictures that the daemon draws on request.

import { address, ask, Refusal } from "./api.js";
import { make, say } from "./dom.js";

/** @typedef {import("./api.js").Source} Source */

/** Limits the requests under way. They can wait long for a build, and a browser opens only six connections to a server. */
export class Lane {
  /** @type {(() => void)[]} */
  #waiting = [];
  #free;

  /** @param {number} width */
  constructor(width) {
    this.#free = width;
  }

  /** @param {() => Promise<Blob>} task */
  async run(task) {
    if (this.#free > 0) this.#free--;
    else await new Promise((resolve) => this.#waiting.push(() => resolve(undefined)));
    try {
      return await task();
    } finally {
      const next = this.#waiting.shift();
      if (next) next();
      else this.#free++;
    }
  }
}

/**
 * Returns what a source's pictures depend on, or nothing while that is about to change.
 * @param {Source} source
 */
export function versionOf(source) {
  if (source.state !== "ready" && source.state !== "failed") return undefined;
  return JSON.stringify([source.bytes, source.errors, source.outputs.map((output) => output.hash)]);
}

/** A frame that keeps its last picture until the next has come. */
export class Picture {
  #image = make("img", { alt: "", draggable: false });
  #note = make("span", "note");
  node = make("span", "picture drawing", this.#image, this.#note);
  #lane;
  #wanted = "";
  /** @type {AbortController | undefined} */
  #request;

  /** @param {Lane} lane */
  constructor(lane) {
    this.#lane = lane;
  }

  /**
   * @param {Record<string, string>} query
   * @param {string | undefined} version
   * @param {string} description
   */
  show(query, version, description = "") {
    const url = address("api/preview", query);
    if (version === undefined) {
      if (!this.#wanted.startsWith(url + " ")) this.#wait("Waiting for the build");
    } else if (this.#wanted !== `${url} ${version}`) {
      this.#wait("Drawing");
      this.#wanted = `${url} ${version}`;
      this.#request = new AbortController();
      this.#load(url, description, this.#request.signal);
    }
  }

  /** Gives up a picture that has not come yet. */
  pause() {
    if (!this.#request) return;
    this.#request.abort();
    this.#request = undefined;
    this.#wanted = "";
  }

  clear() {
    this.#wait("");
    this.#set("", "");
  }

  /** @param {string} why */
  #wait(why) {
    this.pause();
    this.#wanted = "";
    this.node.className = "picture drawing";
    say(this.#note, why);
  }

  /**
   * @param {string} url
   * @param {string} description
   */
  #set(url, description) {
    URL.revokeObjectURL(this.#image.src);
    if (url) this.#image.src = url;
    else this.#image.removeAttribute("src");
    this.#image.alt = description;
  }

  /**
   * @param {string} url
   * @param {string} description
   * @param {AbortSignal} signal
   */
  async #load(url, description, signal) {
    try {
      const blob = await this.#lane.run(async () => (await ask(url, { signal })).blob());
      if (signal.aborted) return;
      this.#set(URL.createObjectURL(blob), description);
      this.node.className = "picture";
      say(this.#note, "");
    } catch (error) {
      if (signal.aborted) return;
      if (!(error instanceof Refusal)) return this.pause(); // the next status asks again
      this.#set("", "");
      this.node.className = "picture missing";
      say(this.#note, `No picture: ${error.message}`);
    }
    this.#request = undefined;
  }
}
