// @ts-check
// Ties the page together: the header, the filters, the chosen source and the keys.

import { follow } from "./api.js";
import { Detail } from "./detail.js";
import { byId, choice, make, problem, refill, say } from "./dom.js";
import { linkTo, List } from "./list.js";
import { count, number, size } from "./words.js";

/** @typedef {import("./api.js").Source} Source */
/** @typedef {import("./api.js").Status} Status */

/** @param {Source} source */
const isBusy = (source) => source.state !== "ready" && source.state !== "failed";
/** @param {Source} source */
const hasFailed = (source) => source.state === "failed";

/** @type {{name: string, test: (source: Source) => boolean, tally: HTMLElement}[]} */
const filters = [
  { name: "All", test: () => true, tally: make("i") },
  { name: "Busy", test: isBusy, tally: make("i") },
  { name: "Failed", test: hasFailed, tally: make("i", "failed") },
  { name: "Warnings", test: (source) => source.warnings.length > 0, tally: make("i", "warned") },
];

/** @type {Status | undefined} */
let status;
let connected = false;
let filter = filters[0];
let drawing = false;

/** On a narrow screen, the list and the chosen source take turns. */
const narrow = matchMedia("(max-width: 860px)");
const search = /** @type {HTMLInputElement} */ (byId("search"));
const detail = new Detail();
const list = new List(byId("sources"), (name) => {
  if (narrow.matches) return;
  history.replaceState(null, "", linkTo(name));
  drawSoon();
});

function drawSoon() {
  if (drawing) return;
  drawing = true;
  requestAnimationFrame(draw);
}

function draw() {
  drawing = false;
  if (!status) return;
  const { sources } = status;
  const words = search.value.toLowerCase().normalize().split(/\s+/).filter(Boolean);
  const listed = sources.filter((source) => filter.test(source) && matches(source, words));
  const named = sources.find((source) => linkTo(source.name) === location.hash);
  const chosen = named ?? (narrow.matches ? undefined : listed[0]);

  document.body.classList.toggle("reading", Boolean(named));
  for (const { test, tally } of filters) {
    const n = sources.filter(test).length;
    say(tally, number(n));
    tally.classList.toggle("zero", n === 0);
  }
  list.show(sources, listed, chosen);
  detail.show(chosen);
  const none = byId("none");
  none.hidden = listed.length > 0 || (sources.length === 0 && !status.idle);
  say(none, sources.length > 0 ? "No source fits this filter." : "No sources yet. Save a scene where a rule looks for it, and it shows up here.");
}

/**
 * @param {Source} source
 * @param {string[]} words
 */
function matches(source, words) {
  if (words.length === 0) return true;
  const text = [source.name, ...source.outputs.map((output) => output.path)].join(" ").toLowerCase().normalize();
  return words.every((word) => text.includes(word));
}

/** Shows the state of the whole project, in the tab's title too: a hidden page gets no animation frames. */
function drawHeader() {
  const sources = status?.sources ?? [];
  const busy = sources.filter(isBusy).length;
  const failed = sources.filter(hasFailed).length;
  const [state, text] =
    !connected ? ["lost", "Disconnected"]
    : busy > 0 ? ["building", `Building ${count(busy, "source")}`]
    : failed > 0 ? ["failed", `${number(failed)} failed`]
    : status?.errors.length ? ["failed", "Error"]
    : !status?.idle ? ["building", "Checking"]
    : ["ready", "Up to date"];
  byId("state").className = `state ${state}`;
  say(byId("state"), text);
  document.title = `${text} · splatbuild`;
  document.body.classList.toggle("lost", !connected);

  const { errors = [], warnings = [], config = "" } = status ?? {};
  refill(byId("notices"), [connected, errors, warnings], () => [
    !connected && problem("waiting", "The daemon does not answer. This page catches up when splatbuild watch runs again."),
    ...errors.map(mistake),
    ...warnings.map((text) => problem("warning", text)),
  ]);
  const outputs = sources.flatMap((source) => source.outputs).filter((output) => output.hash);
  const bytes = (/** @type {{bytes?: number}[]} */ files) => size(files.reduce((sum, file) => sum + (file.bytes ?? 0), 0));
  say(byId("config"), config);
  say(byId("totals"), sources.length ? `${count(sources.length, "source")}, ${bytes(sources)} → ${count(outputs.length, "output")}, ${bytes(outputs)}` : "");
}

/** @param {import("./api.js").Mistake} error */
function mistake({ file, line, column, text, message, suggestion }) {
  return problem("error",
    file && make("span", "path", `${file}${line ? `:${line}` : ""}: `),
    message,
    text && make("pre", {}, text.replaceAll("\t", " "), column ? "\n" + "^".padStart(column) : ""),
    suggestion && make("p", {}, suggestion));
}

byId("detail").append(detail.node);
byId("filters").append(...filters.map((option) => choice("filter", option === filter, () => {
  filter = option;
  drawSoon();
}, option.name, option.tally)));
search.addEventListener("input", drawSoon);
narrow.addEventListener("change", drawSoon);

addEventListener("hashchange", () => {
  draw();
  byId("detail").scrollTop = 0;
  list.reveal();
  if (narrow.matches && location.hash) byId("detail").focus();
});

addEventListener("keydown", (event) => {
  if (event.ctrlKey || event.metaKey || event.altKey) return;
  if (event.target === search) {
    if (event.key !== "ArrowDown" && event.key !== "Enter") return;
    list.focus();
  } else if (event.key === "/") {
    search.select();
    search.focus();
  } else if (event.key === "Escape") {
    if (narrow.matches) history.pushState(null, "", "#");
    draw();
    list.focus();
  } else {
    return;
  }
  event.preventDefault();
});

follow({
  status(next) {
    const first = !status;
    status = next;
    connected = true;
    drawHeader();
    if (!first) return drawSoon();
    draw();
    list.reveal();
  },
  progress({ source, path, stage, done }) {
    const output = status?.sources.find(({ name }) => name === source)?.outputs.find((output) => output.path === path);
    if (output?.state !== "building") return;
    Object.assign(output, { stage, done });
    drawSoon();
  },
  lost() {
    connected = false;
    drawHeader();
  },
});
