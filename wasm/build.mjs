// Bundles the scripts that the middleware serves.
//
//	node wasm/build.mjs [FOLDER]    writes them to FOLDER, by default wasm/assets

import { fileURLToPath } from "node:url";
import { build } from "esbuild";

/** @param {string} name */
const here = (name) => fileURLToPath(new URL(name, import.meta.url));

await build({
  entryPoints: { dense: here("src/loader.js"), page: here("src/page.js"), worker: here("src/worker.js") },
  outdir: process.argv[2] ?? here("assets"),
  bundle: true,
  minify: true,
  format: "iife",
  target: "es2022",
});
