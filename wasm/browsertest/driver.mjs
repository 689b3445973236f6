// Steers one browser for the Go tests. Each line of input is a command,
// {id, name, args}, and is answered by a line {id, result} or {id, error}.
//
//	node driver.mjs SETTINGS.json

import { readFile } from "node:fs/promises";
import { createInterface } from "node:readline";

/**
 * @typedef {object} Settings
 * @property {"chromium" | "firefox" | "webkit"} kind
 * @property {string} executable
 * @property {string} profile a new folder
 * @property {string} proxy where every host but loopback is sent, to be refused
 * @property {string} authority the certificate that signs the sites', as base64 of its DER
 * @property {string} keyHash the SHA-256 of the sites' public key, in base64
 * @property {string} remote for the benchmark of page loads: the address of every host under .test
 * @property {{host: string, certificateFile: string}[]} [certificates] for WebKit, which is told of each host
 */

/** @typedef {Record<string, (...args: any[]) => unknown>} Commands */

/** @type {Settings} */
const settings = JSON.parse(await readFile(process.argv[2], "utf8"));
const { start } = await (settings.kind === "webkit" ? import("./webkit.mjs") : import("./puppeteer.mjs"));
const commands = await start(settings);

/** @param {{name: string, args?: unknown[]}} command */
async function run({ name, args }) {
  if (name === "started") return {};
  if (!commands[name]) return { unsupported: true };
  return { result: await commands[name](...(args ?? [])) };
}

for await (const line of createInterface({ input: process.stdin })) {
  const command = JSON.parse(line);
  run(command)
    .catch((error) => ({ error: String(error) }))
    .then((answer) => console.log(JSON.stringify({ id: command.id, ...answer })));
}
await commands.quit();
