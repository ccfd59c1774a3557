#!/usr/bin/env node
// Runs the native executable, and passes on signals and the exit code.
import { spawn } from "node:child_process";
import { constants } from "node:os";
import process from "node:process";
import { isatty } from "node:tty";
import { binaryPath } from "../src/binary.js";

// A terminal sends Ctrl-C to the child too, and a second one would cut its
// clean-up short. So there it is passed on only if the child shows no sign of it.
const interruptDelay = [0, 1, 2].some(isatty) ? 2000 : 0;

function launch() {
  const binary = binaryPath();
  // These come first, so that no signal can end the launcher and leave the child.
  process.on("SIGINT", () => setTimeout(() => child.kill("SIGINT"), interruptDelay));
  for (const signal of /** @type {const} */ (["SIGTERM", "SIGHUP", "SIGQUIT"])) {
    process.on(signal, () => child.kill(signal));
  }

  const child = spawn(binary, process.argv.slice(2), { stdio: "inherit", windowsHide: Boolean(process.send) });
  child.on("error", (error) => fail(`cannot run ${binary}: ${error.message}`));
  child.on("exit", (code, signal) => {
    if (signal) {
      process.removeAllListeners(signal);
      process.kill(process.pid, signal);
    }
    // Node outlives some signals, such as SIGPIPE.
    process.exit(signal ? 128 + constants.signals[signal] : code);
  });

  // A parent that forked us, as the Vite plugin does, takes the child with it however it ends.
  process.on("disconnect", () => child.kill());
  if (process.send && !process.connected) child.kill();
}

/** @param {string} message */
function fail(message) {
  console.error(`splatbuild: error: ${message}`);
  process.exit(1);
}

try {
  launch();
} catch (error) {
  fail(/** @type {Error} */ (error).message);
}
