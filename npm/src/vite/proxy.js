// Under `vite dev`, outputs come from the daemon through Vite's own address,
// so that they work on a phone, behind HTTPS and in a container.
/** @import { Connect, ResolvedConfig } from "vite" */
/** @import { Entry } from "../protocol.js" */
/** @import { Daemon } from "./daemon.js" */
import { request } from "node:http";
import { pipeline } from "node:stream";
import { encodePath, shortHash } from "../outputs.js";

const route = "@splatbuild/";
const requestHeaders = ["range", "if-range", "if-none-match"];
const responseHeaders = ["content-type", "content-length", "content-range", "accept-ranges", "etag", "cache-control", "content-security-policy"];

/**
 * The hash is a folder, not a query, so that the files which an entry point
 * names get new URLs too. Engines keep what they have loaded by its URL.
 * @param {ResolvedConfig} config
 * @param {Entry} entry
 */
export const devURL = (config, entry) => `${config.server.origin ?? ""}${config.base}${route}${shortHash(entry)}/${encodePath(entry.version.path)}`;

/** @type {(headers: import("node:http").IncomingHttpHeaders, names: string[]) => import("node:http").OutgoingHttpHeaders} */
const pick = (headers, names) => Object.fromEntries(Object.entries(headers).filter(([name]) => names.includes(name)));

/**
 * @param {ResolvedConfig} config
 * @param {Daemon} daemon
 * @returns {Connect.NextHandleFunction}
 */
export function proxy(config, daemon) {
  return (req, res, next) => {
    // A server that embeds Vite may have taken the base off already.
    const prefix = [config.base + route, `/${route}`].find((start) => req.url?.startsWith(start));
    const path = prefix && req.url?.slice(prefix.length).match(/^[0-9a-f]+\/([^?]+)/)?.[1];
    if (!path || (req.method !== "GET" && req.method !== "HEAD")) return next();

    const unavailable = () => (res.headersSent ? res.destroy() : res.writeHead(503, { "retry-after": "1" }).end("splatbuild is not running\n"));
    if (!daemon.url) return unavailable();
    const headers = { ...pick(req.headers, requestHeaders), ...daemon.headers };
    const forwarded = request(daemon.url, { method: req.method, path: `/assets/${path}`, headers, agent: false }, (answer) => {
      res.writeHead(answer.statusCode ?? 502, pick(answer.headers, responseHeaders));
      pipeline(answer, res, () => {}); // a failure shows as a cut connection
    });
    res.on("close", () => forwarded.destroy());
    forwarded.on("error", unavailable).end();
  };
}
