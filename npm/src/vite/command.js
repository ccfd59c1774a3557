/** @import { ResolvedConfig } from "vite" */
/** @import { Options } from "../../types/vite.js" */
/** @import { Event } from "../protocol.js" */
import { fork } from "node:child_process";
import process from "node:process";
import { createInterface } from "node:readline";
import { binaryPath } from "../binary.js";
import { describe } from "../outputs.js";

const launcher = new URL("../../bin/splatbuild.js", import.meta.url);

/** How much of the standard error is kept, to explain a crash. */
const keptErrorText = 4000;

/**
 * Runs a splatbuild command in Vite's root. It goes through the launcher, which
 * stops the command when this process ends, even by SIGKILL.
 * @param {string[]} command
 * @param {ResolvedConfig} config
 * @param {Options} options
 * @param {(event: Event) => void} onEvent
 */
export function run(command, config, options, onEvent) {
  const args = [...command, "--json"];
  if (options.config) args.push(`--config=${options.config}`);
  if (options.jobs) args.push(`--jobs=${options.jobs}`);
  const child = fork(launcher, args, {
    cwd: config.root,
    env: { ...process.env, SPLATBUILD_BINARY: binaryPath() },
    execArgv: [],
    stdio: ["ignore", "pipe", "pipe", "ipc"],
    detached: process.platform !== "win32", // or Ctrl-C would reach it twice
  });
  const [stdout, stderr] = /** @type {import("node:stream").Readable[]} */ ([child.stdout, child.stderr]);

  createInterface({ input: stdout }).on("line", (line) => {
    const event = parse(line);
    if (!event) return;
    log(config, event);
    onEvent(event);
  });
  // Errors are printed here already, and so are GitHub's annotations.
  let errorText = "";
  createInterface({ input: stderr }).on("line", (line) => {
    config.logger.warn(line);
    errorText = `${errorText}\n${line}`.slice(-keptErrorText);
  });

  /** @type {Promise<string | undefined>} what went wrong, if anything did */
  const ended = new Promise((resolve) => {
    child.on("error", (error) => resolve(error.message));
    child.on("close", (code, signal) => {
      resolve(code === 0 ? undefined : `splatbuild ${command[0]} ended with ${signal ?? `exit code ${code}`}${errorText}`);
    });
  });
  return {
    ended,
    async stop() {
      child.kill();
      await ended;
    },
  };
}

/**
 * @param {string} line
 * @returns {Event | undefined}
 */
function parse(line) {
  try {
    return JSON.parse(line);
  } catch {
    return undefined; // it was killed in the middle of a line
  }
}

/**
 * @param {ResolvedConfig} config
 * @param {Event} event
 */
function log({ logger, command }, event) {
  const style = { timestamp: command === "serve" };
  if (event.type === "output" && event.state === "built") {
    logger.info(`splatbuild: built ${event.path} in ${event.seconds.toFixed(2)} s`, style);
  } else if (event.type === "waiting") {
    logger.info(`splatbuild: ${event.source}: ${event.message}`, style);
  } else if (event.type === "warning") {
    logger.warn(`splatbuild: warning: ${describe({ file: event.source, message: event.message })}`, style);
  }
}

/**
 * Returns the problem that an event reports, if any.
 * @param {Event} event
 */
export function problemOf(event) {
  if (event.type === "failed") return { file: event.source, message: event.message };
  return event.type === "error" ? event : undefined;
}
