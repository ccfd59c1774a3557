import { existsSync } from "node:fs";
import { createRequire } from "node:module";
import { resolve } from "node:path";
import process from "node:process";

const require = createRequire(import.meta.url);

/** @type {typeof import("../types/binary.js").binaryPath} */
export function binaryPath() {
  const override = process.env.SPLATBUILD_BINARY;
  if (override) {
    if (!existsSync(override)) {
      throw new Error(`SPLATBUILD_BINARY is ${override}, but there is no such file; give the executable's path, or unset it`);
    }
    return resolve(override);
  }

  const platform = `${process.platform}-${process.arch}`;
  const name = `@splatbuild/${platform}`;
  const otherwise = "build it with Go and set SPLATBUILD_BINARY to the executable";
  // A release lists the platform packages; a checkout has none.
  /** @type {{ version: string, optionalDependencies?: Record<string, string> }} */
  const { version, optionalDependencies } = require("../package.json");
  if (!optionalDependencies?.[name]) {
    throw new Error(`this copy of splatbuild has no executable for ${platform}; ${otherwise}`);
  }
  let installed;
  try {
    installed = require(`${name}/package.json`).version;
  } catch (cause) {
    throw new Error(
      `the package ${name}, which holds the executable, is not installed; install it (--omit=optional leaves it out, ` +
        `and node_modules from another system has the wrong one), or ${otherwise}`,
      { cause },
    );
  }
  if (installed !== version) {
    throw new Error(`splatbuild is version ${version} but ${name} is ${installed}; install the same version of both`);
  }
  return require.resolve(`${name}/bin/splatbuild${process.platform === "win32" ? ".exe" : ""}`);
}
