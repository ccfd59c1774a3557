// Runs in each page under `vite dev`: keeps imported assets current, and shows problems.
//
// Vite's own messages for errors and updates would not do. It reloads the page
// when the first update finds an overlay open, and tells later pages nothing.
/** @import { Problem, Version } from "../../types/client.js" */
/** @import { PageState } from "../protocol.js" */
import { LiveAssets, describe } from "../outputs.js";

const overlayTag = "vite-error-overlay";
// @ts-expect-error The plugin puts true or false here.
const overlayWanted = __SPLATBUILD_OVERLAY__; // eslint-disable-line no-undef
const assets = new LiveAssets();

/** @type {Problem[]} */
let problems = [];
/** @type {(HTMLElement & { close(): void }) | undefined} */
let overlay;

/** @param {Version} version */
export function hold(version) {
  // The module may have been made just before a change, so ask what is current.
  import.meta.hot?.send("splatbuild:hello");
  return assets.hold(version);
}

function showProblems() {
  overlay?.close();
  const Overlay = globalThis.customElements?.get(overlayTag);
  if (problems.length === 0 || !overlayWanted || !Overlay) return;
  // One that is still open is Vite's. An error in code stays; a failed import of ours gives way to its cause.
  const open = /** @type {typeof overlay} */ (document.querySelector(overlayTag));
  if (open && !open.shadowRoot?.querySelector(".plugin")?.textContent?.includes("splatbuild")) return;
  open?.close();
  const [{ file, line, column = 1, text, ...first }, ...others] = problems;
  const margin = `${line} | `;
  overlay = /** @type {typeof overlay} */ (
    new Overlay({
      plugin: "splatbuild",
      message: describe(first),
      id: file,
      loc: line && { file, line, column },
      frame: text && `${margin}${text}\n${"| ".padStart(margin.length)}${"^".padStart(column)}\n`,
      stack: others.map(describe).join("\n"),
    })
  );
  if (overlay) document.body.append(overlay);
}

import.meta.hot?.on("splatbuild:state", (/** @type {PageState} */ state) => {
  assets.update(state.versions);
  if (JSON.stringify(state.problems) === JSON.stringify(problems)) return;
  problems = state.problems;
  for (const problem of problems) console.error(`[splatbuild] ${describe(problem)}`);
  showProblems();
});
// Vite closes every overlay when code is updated, and reloads if the first update finds one.
import.meta.hot?.on("vite:beforeUpdate", () => overlay?.close());
import.meta.hot?.on("vite:afterUpdate", showProblems);
import.meta.hot?.send("splatbuild:hello");
