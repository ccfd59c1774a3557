// @ts-check
// Small parts of the page. Strings only ever become text nodes, so no name can act as markup.

/** @typedef {Node | string | false | undefined} Child */

/**
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {Partial<HTMLElementTagNameMap[Tag]> | string} [properties] or just the class
 * @param {Child[]} children
 */
export function make(tag, properties = {}, ...children) {
  const node = document.createElement(tag);
  Object.assign(node, typeof properties === "string" ? { className: properties } : properties);
  return fill(node, ...children);
}

/**
 * Replaces a node's children.
 * @template {Element} Parent
 * @param {Parent} node
 * @param {Child[]} children
 */
export function fill(node, ...children) {
  node.replaceChildren(...children.flatMap((child) => (child ? [child] : [])));
  return node;
}

/** @type {WeakMap<Element, string>} */
const shown = new WeakMap();

/**
 * Fills a node again only if the facts behind it have changed, so that selected text and focus survive.
 * @param {Element} node
 * @param {unknown} facts
 * @param {() => Child[]} children
 */
export function refill(node, facts, children) {
  const text = JSON.stringify(facts);
  if (shown.get(node) === text) return;
  shown.set(node, text);
  fill(node, ...children());
}

/**
 * @param {Element} node
 * @param {string} text
 */
export function say(node, text) {
  if (node.textContent !== text) node.textContent = text;
}

/** @param {string} id */
export function byId(id) {
  const node = document.getElementById(id);
  if (!node) throw new Error(`the page has no #${id}`);
  return node;
}

/**
 * A radio button that looks like a tab.
 * @param {string} group
 * @param {boolean} checked
 * @param {() => void} onchange
 * @param {Child[]} label
 */
export function choice(group, checked, onchange, ...label) {
  return make("label", "choice", make("input", { type: "radio", name: group, checked, onchange }), make("span", {}, ...label));
}

/** @param {import("./api.js").State} state */
export function badge(state) {
  return make("span", `state ${state}`, state[0].toUpperCase() + state.slice(1));
}

/**
 * @param {"error" | "warning" | "waiting"} level
 * @param {Child[]} text
 */
export function problem(level, ...text) {
  return make("div", `problem ${level}`, make("strong", {}, level), make("div", {}, ...text));
}
