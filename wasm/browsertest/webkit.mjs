// The driver's commands for WebKitGTK, which speaks classic WebDriver and needs a display.

import { spawn } from "node:child_process";
import { once } from "node:events";
import { createServer } from "node:net";
import { setTimeout as sleep } from "node:timers/promises";

/** How long a page may take to load, or a script to answer. */
const PATIENCE_MS = 30_000;

async function freePort() {
  const server = createServer().listen(0, "127.0.0.1");
  await once(server, "listening");
  const { port } = /** @type {import("node:net").AddressInfo} */ (server.address());
  await once(server.close(), "close");
  return port;
}

/**
 * Repeats a question until it has a true answer. An error counts as "not yet".
 * @param {string} what
 * @param {() => Promise<any>} ask
 */
async function until(what, ask) {
  let reason = "";
  for (let pause = 5, deadline = Date.now() + PATIENCE_MS; Date.now() < deadline; pause = Math.min(pause * 1.5, 100)) {
    const answer = await ask().catch((error) => void (reason = `: ${error}`));
    if (answer) return answer;
    await sleep(pause);
  }
  throw new Error(`gave up waiting for ${what}${reason}`);
}

/**
 * Starts the WebDriver server on a display and a message bus of its own, and gives its address and a way to stop them all.
 * @param {import("./driver.mjs").Settings} settings
 */
async function serve({ executable, profile }) {
  const port = await freePort();
  const env = {
    PATH: process.env.PATH,
    HOME: profile,
    TMPDIR: profile,
    XDG_RUNTIME_DIR: profile,
    LANG: "C.UTF-8",
    NO_AT_BRIDGE: "1",
    GSETTINGS_BACKEND: "memory",
    GIO_USE_VFS: "local",
    WEBKIT_DISABLE_COMPOSITING_MODE: "1",
  };
  const group = spawn("xvfb-run", ["--auto-servernum", "dbus-run-session", executable, `--port=${port}`], { env, detached: true, stdio: "ignore" });
  await once(group, "spawn");
  const stop = () => process.kill(-Number(group.pid));
  group.unref();
  process.on("exit", stop);
  for (const signal of ["SIGINT", "SIGTERM"]) process.on(signal, () => process.exit(1));
  const address = `http://127.0.0.1:${port}`;
  await until("WebKitWebDriver", async () => (await fetch(`${address}/status`)).json());
  return address;
}

/**
 * @param {import("./driver.mjs").Settings} settings
 * @returns {Promise<import("./driver.mjs").Commands>}
 */
export async function start(settings) {
  let base = await serve(settings);

  /**
   * @param {string} path
   * @param {object} [body]
   * @param {string} [method]
   */
  async function send(path, body, method = body ? "POST" : "GET") {
    const response = await fetch(base + path, { method, body: JSON.stringify(body) });
    const { value } = /** @type {any} */ (await response.json());
    if (!response.ok) throw new Error(`${value.error}: ${value.message}`);
    return value;
  }

  const { proxy, certificates } = settings;
  const alwaysMatch = {
    pageLoadStrategy: "none", // or no script would run in a page that is still loading
    timeouts: { script: PATIENCE_MS, pageLoad: PATIENCE_MS / 6 }, // some commands wait for a load even so
    "webkitgtk:browserOptions": { args: ["--automation", `--proxy=http://${proxy}`, "--ignore-host=localhost", "--ignore-host=127.0.0.1"], certificates },
  };
  base += `/session/${(await send("/session", { capabilities: { alwaysMatch } })).sessionId}`;

  // The first window stays open, since the session ends with its last.
  /** @type {string[]} */
  const tabs = [await send("/window")];
  let current = 0;
  /** @type {Promise<unknown>} */
  let queue = Promise.resolve();

  /**
   * Sends a command to a tab. The session has one current window, so commands take turns.
   * @param {number} tab
   * @param {Parameters<typeof send>} command
   */
  function sendTo(tab, ...command) {
    const answer = queue.then(async () => {
      if (tab !== current) await send("/window", { handle: tabs[tab] });
      current = tab;
      return send(...command);
    });
    queue = answer.catch(() => {});
    return answer;
  }

  /**
   * @param {number} tab
   * @param {string} expression
   */
  async function evaluate(tab, expression) {
    const script = `const done = arguments[0];
      (async () => (${expression}))().then((value) => done(JSON.stringify({value})), (error) => done(JSON.stringify({error: String(error)})))`;
    const { value, error } = JSON.parse(await sendTo(tab, "/execute/async", { script, args: [] }));
    if (error !== undefined) throw new Error(error);
    return value;
  }

  return {
    quit: () => send("", undefined, "DELETE"),
    evaluate,
    async open(isolated) {
      if (isolated) throw new Error("WebKit's tabs all share their cookies and storage");
      return tabs.push((await sendTo(0, "/window/new", { type: "window" })).handle) - 1;
    },
    close: (tab) => sendTo(tab, "/window", undefined, "DELETE"),
    front: (tab) => sendTo(tab, "/window"),
    async goto(tab, url) {
      await until("the tab", () => evaluate(tab, `(addEventListener("pageshow", () => window.left = false), window.left = true)`));
      await sendTo(tab, "/url", { url });
      const loaded = `!window.left && document.readyState == "complete" && [document.URL, document.body?.innerText.slice(0, 200)]`;
      const [address, text] = await until(url, () => evaluate(tab, loaded));
      if (!address.startsWith("http")) throw new Error(`${url} failed to load: ${text}`);
    },
  };
}
