// @ts-check
// A source and one of its outputs, from the same camera.

import { choice, make, refill } from "./dom.js";
import { Lane, Picture, versionOf } from "./picture.js";
import { count, label, size } from "./words.js";

/** @typedef {import("./api.js").Source} Source */

const views = [0, 1, 2, 3];

export class Comparison {
  #lane = new Lane(1);
  #before = new Picture(this.#lane);
  #after = new Picture(this.#lane);
  #beforeCaption = make("figcaption");
  #afterCaption = make("figcaption");
  #outputs = make("div", { className: "choices", role: "radiogroup", ariaLabel: "Output" });
  #divider = make("input", { type: "range", step: "1", ariaLabel: "Divider", oninput: () => this.#divide() });
  #stage = make("div", "stage",
    make("figure", "before", this.#before.node, this.#beforeCaption),
    make("figure", "after", this.#after.node, this.#afterCaption),
    this.#divider);
  node = make("section", { className: "comparison", ariaLabel: "Source and output from the same camera" },
    make("div", "bar",
      this.#outputs,
      make("div", "bar",
        make("div", { className: "choices", role: "radiogroup", ariaLabel: "Camera" },
          make("span", "legend", "Camera"),
          ...views.map((view) => choice("view", view === 0, () => this.#choose(this.#kind, view), String(view + 1)))),
        make("div", { className: "choices", role: "radiogroup", ariaLabel: "Layout" },
          choice("layout", true, () => this.#stage.classList.remove("wipe"), "Side by side"),
          choice("layout", false, () => this.#stage.classList.add("wipe"), "Wipe")))),
    this.#stage);

  /** @type {Source | undefined} */
  #source;
  /** The label of the chosen output, which carries over from source to source. */
  #kind = "SOG";
  #view = 0;

  /** @param {Source | undefined} source */
  show(source) {
    if (source?.name !== this.#source?.name) {
      this.#before.clear();
      this.#after.clear();
    }
    this.#source = source;
    const outputs = source?.outputs.filter((output) => output.hash || source.state !== "failed") ?? [];
    const output = outputs.find((output) => label(output) === this.#kind) ?? outputs[0];
    this.node.hidden = !output;
    if (!source || !output) return;

    refill(this.#outputs, [source.name, outputs.map(label)], () => outputs.map((other) =>
      choice("output", other === output, () => this.#choose(label(other), this.#view), label(other).replace(/^Voxel/, "Collision"))));
    const voxels = output.format === "voxel";
    const title = voxels ? "Collision overlay" : label(output) + (output.format === "lod" ? ", finest level" : "");
    const kept = output.hash && output.state !== "ready" ? "last good build" : "";
    caption(this.#beforeCaption, "Source", size(source.bytes), source.splats ? count(source.splats, "splat") : "");
    caption(this.#afterCaption, title, output.hash ? size(output.bytes ?? 0) : "",
      kept || (output.splats && !voxels ? count(output.splats, "splat") : ""));

    const query = { source: source.name, output: output.path, view: String(this.#view) };
    this.#before.show({ ...query, kind: "source" }, versionOf(source), `${source.name} from camera ${this.#view + 1}`);
    this.#after.show({ ...query, kind: "output" }, versionOf(source), `${output.path} from camera ${this.#view + 1}`);
  }

  /**
   * @param {string} kind
   * @param {number} view
   */
  #choose(kind, view) {
    this.#kind = kind;
    this.#view = view;
    this.show(this.#source);
  }

  #divide() {
    this.#stage.style.setProperty("--divide", `${this.#divider.value}%`);
  }
}

/**
 * @param {Element} node
 * @param {string} title
 * @param {string[]} facts
 */
function caption(node, title, ...facts) {
  refill(node, [title, facts], () => [make("b", {}, title), make("span", {}, facts.filter(Boolean).join(" · "))]);
}
