// @ts-check
// Everything about one source.

import { assetAddress, rebuild } from "./api.js";
import { Comparison } from "./compare.js";
import { badge, make, problem, refill } from "./dom.js";
import { count, duration, label, number, percent, size, split, stage } from "./words.js";

/** @typedef {import("./api.js").Source} Source */
/** @typedef {import("./api.js").Output} Output */

const columns = ["Output", "Size", "Of source", "Time", "Last built because", "State"];

export class Detail {
  #title = make("div", "title");
  #problems = make("div", "problems");
  #comparison = new Comparison();
  #rows = make("tbody");
  #table = make("table", { ariaLabel: "Outputs" },
    make("thead", {}, make("tr", {}, ...columns.map((name) => make("th", { scope: "col" }, name)))),
    this.#rows);
  node = make("article", { hidden: true },
    make("a", { className: "back", href: "#" }, "← All sources"),
    make("div", "top", this.#title,
      make("button", { type: "button", title: "Build again without reading the cache", onclick: () => this.#rebuild() }, "Rebuild")),
    this.#problems, this.#comparison.node, this.#table);

  /** @type {Source | undefined} */
  #source;
  /** Why the last request to rebuild failed. */
  #refusal = "";

  /** @param {Source | undefined} source */
  show(source) {
    if (source?.name !== this.#source?.name) this.#refusal = "";
    this.#source = source;
    this.node.hidden = !source;
    this.#comparison.show(source);
    if (!source) return;

    const [folder, file] = split(source.name);
    const facts = [size(source.bytes), ...(source.splats ? [count(source.splats, "splat"), source.bands ? count(source.bands, "SH band") : "no SH"] : [])];
    refill(this.#title, [source.name, source.state, facts], () => [
      make("h2", {}, make("span", "folder", folder), file),
      make("p", {}, badge(source.state), facts.join(" · ")),
    ]);
    const errors = this.#refusal ? [this.#refusal, ...source.errors] : source.errors;
    refill(this.#problems, [errors, source.waiting, source.warnings], () => [
      ...errors.map((text) => problem("error", text)),
      source.waiting && problem("waiting", source.waiting),
      ...source.warnings.map((text) => problem("warning", text)),
    ]);

    this.#table.hidden = source.outputs.length === 0;
    refill(this.#rows, source.outputs.map((output) => output.path), () => source.outputs.map(() => make("tr")));
    source.outputs.forEach((output, i) => refill(this.#rows.children[i], [output, source.bytes], () => cells(output, source)));
  }

  async #rebuild() {
    const name = this.#source?.name;
    if (!name) return;
    const refusal = await rebuild(name).then(() => "", (/** @type {Error} */ error) => `cannot rebuild: ${error.message}`);
    if (name !== this.#source?.name) return;
    this.#refusal = refusal;
    this.show(this.#source);
  }
}

/**
 * @param {Output} output
 * @param {Source} source
 */
function cells(output, source) {
  const bytes = output.bytes ?? 0;
  const facts = [
    output.levels ? `levels of ${output.levels.map(number).join(" / ")} splats` : output.splats && output.format !== "voxel" && count(output.splats, "splat"),
    output.psnr && `PSNR ${output.psnr.toFixed(1)}\u00a0dB`,
    output.spawn && `spawn at [${output.spawn.map((x) => x.toFixed(2)).join(", ")}]`,
  ].filter(Boolean).join(" · ");
  return [
    make("th", { scope: "row" },
      make("span", "file",
        make("span", "chip", make("b", {}, label(output))),
        output.hash ? make("a", { className: "path", href: assetAddress(output.path) }, output.path) : make("span", "path", output.path)),
      facts && make("small", {}, facts)),
    make("td", "figure", output.hash && size(bytes)),
    make("td", "figure share", output.hash && output.state === "ready" && source.bytes > 0 && percent(bytes / source.bytes)),
    make("td", "figure", output.seconds ? duration(output.seconds) : ""),
    make("td", "reason", output.reason),
    output.state === "building"
      ? make("td", "status", make("small", {}, stage(output)), make("progress", { value: output.done ?? 0, ariaLabel: "Progress" }))
      : make("td", "status", badge(output.state), output.hash && output.state === "failed" && make("small", {}, "last good build kept")),
  ];
}
