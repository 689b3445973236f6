// What the worker knows of its site: where the files are, and the session.

import { Decoder } from "./decoder.js";
import { BLANK, SESSION_FIELD, offerOf } from "./protocol.js";
import { Session } from "./session.js";
import { Decoders } from "./states.js";
import { Store } from "./store.js";

/** @import {Bytes} from "./seal.js" */

export const worker = /** @type {ServiceWorkerGlobalScope & {denseRoot?: string}} */ (/** @type {unknown} */ (self));
export const { registration } = worker;

/** The browser's own fetch, which a host worker's is made to wrap. */
export const network = worker.fetch.bind(worker);

/** Whether this script is the whole worker, rather than imported into the site's own. */
export const standalone = location.pathname.endsWith("/_dense/worker.js");

/** @param {string} url */
export const isOwn = (url) => url.startsWith(`${location.origin}/`);

const folder = new URL("_dense/", new URL(worker.denseRoot ?? registration.scope, location.href));

/**
 * @param {string} name of something under /_dense/
 * @param {RequestInit} [init]
 */
export const ask = (name, init) => network(folder + name, init);

/** The server writes the module's hash here, so that a new module makes a new worker. */
const MODULE_HASH = "sha256-DECODER";

/** Names the worker's database, and the cache in which the loader counts. */
export const storageName = `dense:${new URL(registration.scope).pathname}`;

export const store = new Store(storageName);

/** How many bytes more than at first a browser must count before it installs the worker again. */
const DEBT = 1e6;

/** Sets back the loader's count. Some sites unregister any worker that they find, and then reload the page. */
export const spendEarnings = async () => (await caches.open(storageName)).put(folder, new Response(`${-DEBT}`));

/** Downloads the module, proves that this browser can run it, and stores it. */
export async function install() {
  const response = await ask("blank.wasm", { integrity: MODULE_HASH });
  const bytes = await response.arrayBuffer();
  const { module } = await WebAssembly.instantiate(bytes);
  await store.write({ blank: bytes, download: Number(response.headers.get("dense-download")) });
  return module;
}

/** @type {Promise<Bytes> | undefined} */
let primed;

/** Only an earlier server, or a session that an earlier worker began, needs the larger module. That worker has stored it. */
async function loadPrimed() {
  const [stored] = await store.read("decoder");
  const { instance } = await WebAssembly.instantiate(/** @type {ArrayBuffer} */ (stored)).catch(async () => {
    const bytes = await (await ask("decoder.wasm")).arrayBuffer();
    store.write({ decoder: bytes }).catch(() => {});
    return WebAssembly.instantiate(bytes);
  });
  const decoder = new Decoder(instance);
  decoder.load();
  return decoder.save();
}

let retired = false;

/** Whether requests should be left alone from now on. */
export const isRetired = () => retired;

/** @returns {Promise<boolean>} whether the server has stopped serving dense, as opposed to being down */
export async function retireIfOff() {
  try {
    // Servers of every release have this file.
    const { status, headers } = await ask("decoder.wasm", { method: "HEAD", cache: "no-store", redirect: "manual" });
    return (retired ||= status < 500 && status !== 429 && !headers.has("dense-download"));
  } catch {
    return false;
  }
}

/** @param {{id: string, name: string}} state of a session that the server can delete */
function release(state) {
  if (!retired) ask("end", { method: "POST", headers: { [SESSION_FIELD]: offerOf(state) + BLANK }, redirect: "manual" }).catch(() => {});
}

/** @type {Promise<Session> | undefined} */
let loading;

/**
 * The session, once it has loaded.
 * @type {Session | undefined}
 */
export let loadedSession;

/** Loads the session on first use, since many events do not need it. */
export const getSession = () => (loading ??= loadSession());

async function loadSession() {
  // The module is so small that compiling it here is quicker than handing it to another thread.
  const module = store
    .read("blank")
    .then(([bytes]) => new WebAssembly.Module(bytes))
    .catch(install);
  const session = new Session(new Decoders(module, () => (primed ??= loadPrimed())), store, release);
  module.catch(() => (session.disabled = true));
  return (loadedSession = await session.load());
}
