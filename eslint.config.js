import js from "@eslint/js";
import { defineConfig, globalIgnores } from "eslint/config";
import globals from "globals";

const inBrowser = ["internal/server/dashboard/**", "npm/example/src/**", "npm/src/client.js", "npm/src/vite/page.js"];
const anywhere = ["npm/src/outputs.js"];
// Tests run in Node, and hand some of their functions to a page.
const tests = ["**/testdata/**", "npm/test/**"];

export default defineConfig(
  globalIgnores(["**/dist/"]),
  js.configs.recommended,
  {
    linterOptions: { reportUnusedDisableDirectives: "error" },
    rules: { eqeqeq: ["error", "smart"], "no-var": "error", "prefer-const": ["error", { destructuring: "all" }] },
  },
  { ignores: [...inBrowser, ...anywhere], languageOptions: { globals: globals.nodeBuiltin } },
  { files: [...inBrowser, ...tests], languageOptions: { globals: globals.browser } },
  { files: anywhere, languageOptions: { globals: globals["shared-node-browser"] } },
  // A driver may name the globals that it uses in a comment.
  { files: tests, rules: { "no-redeclare": ["error", { builtinGlobals: false }] } },
);
