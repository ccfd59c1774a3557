// Runs Khronos's glTF validator on files, and prints as JSON each one's triangle count and every issue.
//
//   node validate.mjs FILE...
/* global console, process */
import { readFile } from "node:fs/promises";
import { createRequire } from "node:module";
import { join } from "node:path";

const validator = createRequire(import.meta.url)(join(process.env.PEERS_HOME, "node_modules/gltf-validator"));
const reports = [];
for (const file of process.argv.slice(2)) {
  const { info, issues } = await validator.validateBytes(new Uint8Array(await readFile(file)));
  reports.push({ triangles: info?.totalTriangleCount, issues: issues.messages.map((issue) => issue.message) });
}
console.log(JSON.stringify(reports));
