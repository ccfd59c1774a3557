/** @import { Entry, Status } from "./protocol.js" */
import { LiveAssets, coalesce, encodePath, entriesOf, isNews, manifestName, problemsOf, shortHash, whyMissing } from "./outputs.js";

const retryDelay = 1000;

/** @type {typeof import("../types/client.js").connect} */
export async function connect({ daemon, base, token, onProblems }) {
  const root = (daemon || base)?.replace(/\/?$/, "/");
  if (!root) throw new TypeError("splatbuild: connect needs the URL of a daemon, or a base URL for the outputs");
  const folder = daemon ? `${root}assets/` : root;

  /** @type {(url: string, query?: Record<string, string>) => string} */
  const address = (url, query) => {
    const search = String(new URLSearchParams(daemon && token ? { ...query, token } : query));
    return search ? `${url}?${search}` : url;
  };
  /** @param {Entry} entry */
  const versionOf = (entry) => ({ ...entry.version, url: address(folder + encodePath(entry.version.path), { v: shortHash(entry) }) });
  const list = () => [...entries.values()].map(versionOf);

  /** @param {string} url */
  async function read(url, optional = false) {
    const response = await fetch(address(url), { cache: "no-cache" }).catch((cause) => {
      const remedy = daemon ? "; start `splatbuild watch`, and add this page's origin to server.origins unless it is on loopback" : "";
      throw new Error(`splatbuild: cannot fetch ${url}${remedy}`, { cause });
    });
    if (optional && response.status === 404) return undefined;
    const body = await response.json().catch(() => undefined);
    if (response.ok && body) return body;
    throw new Error(`splatbuild: ${url}: ${body?.error ?? (response.ok ? "the answer is not JSON" : `status ${response.status}`)}`);
  }

  const assets = new LiveAssets();
  let entries = entriesOf(undefined);
  /** @type {Status | undefined} */
  let status;
  let reported = "[]";
  let closed = false;
  /** @type {(() => void)[]} */
  const waiting = [];
  const wake = () => waiting.splice(0).forEach((resume) => resume());

  const refresh = coalesce(async () => {
    // The status goes first: if it says idle, the manifest after it is complete.
    const now = daemon ? await read(`${root}api/status`) : undefined;
    const manifest = await read(folder + manifestName, Boolean(daemon));
    if (closed) return;
    [status, entries] = [now, entriesOf(manifest)];
    assets.update(list());
    wake();
    const problems = status ? problemsOf(status) : [];
    if (reported !== JSON.stringify(problems)) {
      reported = JSON.stringify(problems);
      queueMicrotask(() => onProblems?.(problems));
    }
  });
  await refresh();

  /** @type {EventSource | undefined} */
  let events;
  const catchUp = () => {
    // While the stream is down there is no need to try again: its opening does.
    if (events?.readyState === EventSource.OPEN) refresh().catch(() => setTimeout(catchUp, retryDelay));
  };
  if (daemon) {
    events = new EventSource(address(`${root}events`));
    events.onopen = catchUp;
    events.onmessage = ({ data }) => isNews(JSON.parse(data)) && catchUp();
  }

  return {
    list,
    async asset(path) {
      for (;;) {
        const entry = entries.get(path);
        if (entry) return assets.hold(versionOf(entry));
        if (closed || !status || status.idle) throw new Error(`splatbuild: ${whyMissing(path, entries, status)}`);
        await new Promise((resume) => waiting.push(() => resume(undefined)));
      }
    },
    close() {
      closed = true;
      events?.close();
      wake();
    },
  };
}
