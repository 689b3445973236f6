import js from "@eslint/js";
import globals from "globals";

export default [
  // Bundles are built from sources that are checked.
  { ignores: ["wasm/assets/", "**/dist/"] },
  js.configs.recommended,
  {
    // Tests mix Node with functions that they send into a page or a worker, so
    // all globals are known here; tsc holds each source file to its own kind.
    languageOptions: {
      globals: { ...globals.node, ...globals.browser, ...globals.serviceworker, ...globals.webextensions },
    },
    linterOptions: { reportUnusedDisableDirectives: "error" },
    rules: {
      eqeqeq: ["error", "always", { null: "ignore" }],
      "no-eval": "error",
      "no-implied-eval": "error",
      "no-new-func": "error",
      "no-throw-literal": "error",
      "no-unused-vars": ["error", { argsIgnorePattern: "^_" }],
      "no-var": "error",
      "prefer-const": "error",
    },
  },
];
