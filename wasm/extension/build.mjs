// Builds the Firefox extension.
//
//	node wasm/extension/build.mjs [FOLDER]    writes it to FOLDER, by default wasm/dist/extension

import { fileURLToPath } from "node:url";
import { build } from "esbuild";

/** @param {string} name */
const here = (name) => fileURLToPath(new URL(name, import.meta.url));

const outdir = process.argv[2] ?? here("../dist/extension");
await build({
  entryPoints: ["background.js", "popup.js", "popup.html", "popup.css", "manifest.json", "icon.svg", "../assets/decoder.wasm"].map(here),
  entryNames: "[name]",
  loader: { ".html": "copy", ".css": "copy", ".json": "copy", ".svg": "copy", ".wasm": "copy" },
  outdir,
  bundle: true,
  format: "iife",
  target: "firefox140",
});
console.log(`Built ${outdir}. In Firefox, open about:debugging and load its manifest.json.`);
