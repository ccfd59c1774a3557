// @ts-check
// The list of sources.

import { badge, make, refill } from "./dom.js";
import { Lane, Picture, versionOf } from "./picture.js";
import { count, label, size, split, stage } from "./words.js";

/** @typedef {import("./api.js").Source} Source */

const lane = new Lane(2);

/** @param {string} name of a source */
export const linkTo = (name) => "#" + encodeURIComponent(name);

class Row {
  picture = new Picture(lane);
  #text = make("span", "text");
  link = make("a", { tabIndex: -1 }, this.picture.node, this.#text);
  node = make("li", {}, this.link);
  inView = false;

  /** @param {Source} source */
  constructor(source) {
    this.source = source;
    this.link.href = linkTo(source.name);
    this.picture.node.ariaHidden = "true";
  }

  draw() {
    const { source } = this;
    refill(this.#text, source, () => describe(source));
    if (this.inView) this.picture.show({ source: source.name }, versionOf(source));
    else this.picture.pause();
  }
}

/** @param {Source} source */
function describe(source) {
  const [folder, file] = split(source.name);
  const building = source.outputs.find((output) => output.state === "building");
  const finished = source.outputs.filter((output) => output.state === "ready").length;
  const trouble = source.errors[0] ?? source.waiting;
  const facts = [size(source.bytes), source.splats > 0 && count(source.splats, "splat")].filter(Boolean).join(" · ");
  return [
    make("span", "head",
      make("span", { className: "name", title: source.name }, make("b", {}, file), make("span", "folder", make("bdi", {}, folder))),
      badge(source.state)),
    make("span", "facts",
      building ? `${label(building)}: ${stage(building)}` : facts,
      source.warnings.length > 0 && make("span", "warned", count(source.warnings.length, "warning"))),
    trouble
      ? make("span", `trouble ${source.state}`, trouble)
      : make("span", "chips", ...source.outputs.map((output) =>
        make("span", `chip ${output.state}`, make("b", {}, label(output)), output.hash && ` ${size(output.bytes ?? 0)}`))),
    building && make("progress", { value: (finished + (building.done ?? 0)) / source.outputs.length, ariaLabel: "Progress" }),
  ];
}

/** The list is one stop for Tab; the arrow keys move within it. */
export class List {
  /** @type {Map<string, Row>} */
  #rows = new Map();
  /** @type {WeakMap<Element, Row>} */
  #rowOf = new WeakMap();
  /** @type {Row[]} */
  #listed = [];
  /** @type {Row | undefined} */
  #stop;
  #node;
  #observer;

  /**
   * @param {HTMLElement} node
   * @param {(name: string) => void} onmove
   */
  constructor(node, onmove) {
    this.#node = node;
    // Only the thumbnails in view are asked for.
    this.#observer = new IntersectionObserver((changes) => {
      for (const { target, isIntersecting } of changes) {
        const row = this.#rowOf.get(target);
        if (!row) continue;
        row.inView = isIntersecting;
        row.draw();
      }
    });
    node.addEventListener("keydown", (event) => {
      const at = this.#listed.findIndex((row) => row.link === event.target);
      const last = this.#listed.length - 1;
      const to = { ArrowDown: at + 1, ArrowUp: at - 1, PageDown: at + 8, PageUp: at - 8, Home: 0, End: last }[event.key];
      if (to === undefined || event.altKey || event.metaKey) return;
      event.preventDefault();
      const row = this.#listed[Math.max(0, Math.min(to, last))];
      row.link.focus();
      onmove(row.source.name);
    });
  }

  /**
   * @param {Source[]} all
   * @param {Source[]} listed
   * @param {Source | undefined} chosen
   */
  show(all, listed, chosen) {
    const names = new Set(all.map((source) => source.name));
    for (const [name, row] of this.#rows) {
      if (names.has(name)) continue;
      this.#observer.unobserve(row.node);
      this.#rowOf.delete(row.node);
      this.#rows.delete(name);
      row.picture.clear();
    }

    const rows = listed.map((source) => this.#update(source));
    const kept = new Set(rows);
    for (const row of this.#listed) if (!kept.has(row)) row.node.remove();
    let next = this.#node.firstElementChild;
    for (const row of rows) {
      if (row.node === next) next = next.nextElementSibling;
      else this.#node.insertBefore(row.node, next);
    }
    this.#listed = rows;

    if (this.#stop) Object.assign(this.#stop.link, { tabIndex: -1, ariaCurrent: null });
    this.#stop = rows.find((row) => row.source === chosen) ?? rows[0];
    if (this.#stop) Object.assign(this.#stop.link, { tabIndex: 0, ariaCurrent: String(this.#stop.source === chosen) });
  }

  focus() {
    this.#stop?.link.focus();
  }

  /** Scrolls to the chosen source. */
  reveal() {
    this.#stop?.node.scrollIntoView({ block: "nearest" });
  }

  /** @param {Source} source */
  #update(source) {
    let row = this.#rows.get(source.name);
    if (!row) {
      row = new Row(source);
      this.#rows.set(source.name, row);
      this.#rowOf.set(row.node, row);
      this.#observer.observe(row.node);
    } else if (row.source === source && source.state !== "building") {
      return row; // only progress changes a source in place
    }
    row.source = source;
    row.draw();
    return row;
  }
}
