// What the worker knows of its site: where the files are, and the session.

import { Session } from "./session.js";
import { Decoders } from "./states.js";
import { Store } from "./store.js";

export const worker = /** @type {ServiceWorkerGlobalScope & {denseRoot?: string}} */ (/** @type {unknown} */ (self));
export const { registration } = worker;

/** The browser's own fetch, which a host worker's is made to wrap. */
export const network = worker.fetch.bind(worker);

/** Whether this script is the whole worker, rather than imported into the site's own. */
export const standalone = location.pathname.endsWith("/_dense/worker.js");

const root = new URL(worker.denseRoot ?? registration.scope, location.href);
const decoderURL = new URL("_dense/decoder.wasm", root);

/** The server writes the module's hash here, so that a new module makes a new worker. */
const DECODER_HASH = "sha256-DECODER";

export const store = new Store(`dense:${new URL(registration.scope).pathname}`);

/** Downloads the module, proves that this browser can run it, and stores it. */
export async function install() {
  const response = await network(decoderURL, { integrity: DECODER_HASH });
  const bytes = await response.arrayBuffer();
  const { module } = await WebAssembly.instantiate(bytes);
  await store.write({ decoder: bytes, download: Number(response.headers.get("dense-download")) });
  return module;
}

/** @type {Promise<Session> | undefined} */
let session;

/** Loads the session on first use, since many events do not need it. */
export const getSession = () => (session ??= loadSession());

async function loadSession() {
  const module = store.read("decoder").then(([bytes]) => WebAssembly.compile(bytes).catch(install));
  const loaded = new Session(new Decoders(module), store);
  await Promise.all([loaded.load(), module.catch(() => (loaded.disabled = true))]);
  await loaded.warm();
  return loaded;
}

/** @returns {Promise<boolean>} whether the server has stopped serving dense, as opposed to being down */
export async function turnedOff() {
  try {
    const { status, headers } = await network(decoderURL, { method: "HEAD", cache: "no-store", redirect: "manual" });
    return status < 500 && status !== 429 && !headers.has("dense-download");
  } catch {
    return false;
  }
}
