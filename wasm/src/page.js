// The page script, /_dense/dense.js: registers the worker and provides window.dense.

import { NO_OFFER, isOffer } from "./protocol.js";

/** How long a worker may take to answer before it counts as one without dense. */
const ANSWER_MS = 10_000;

const workerURL = new URL("worker.js", /** @type {HTMLScriptElement} */ (document.currentScript).src);
const scope = new URL("..", workerURL).href;

/** @type {ServiceWorkerRegistration | undefined} */
let registration;

const announce = () => dispatchEvent(new Event("dense"));

/** @param {ServiceWorkerRegistration} candidate */
const isOurs = ({ installing, waiting, active }) =>
  [installing, waiting, active].every((worker) => !worker || worker.scriptURL === workerURL.href);

/**
 * @param {"stats" | "end"} question
 * @returns {Promise<object | null>} the figures, or null if no worker with dense answers
 */
const ask = (question) =>
  new Promise((resolve) => {
    if (!registration?.active) return resolve(null);
    const { port1, port2 } = new MessageChannel();
    port1.onmessage = ({ data }) => resolve(data?.totals ? data : null);
    setTimeout(resolve, ANSWER_MS, null);
    registration.active.postMessage({ dense: question }, [port2]);
  });

/**
 * @param {ServiceWorkerRegistration} candidate
 * @returns {Promise<unknown>} settled once its first worker has activated or failed
 */
const settled = ({ installing, waiting, active }) =>
  new Promise((resolve) => {
    const worker = active ?? waiting ?? installing;
    const check = () => (!worker || worker.state === "activated" || worker.state === "redundant") && resolve(null);
    worker?.addEventListener("statechange", check);
    check();
  });

/** @returns {Promise<boolean>} whether the next navigation will offer dense */
async function start() {
  // Whatever is missing throws here, and the browser goes on getting brotli.
  const workers = navigator.serviceWorker;
  if (!window.NavigationPreloadManager || !window.WebAssembly || !window.indexedDB || !window.ReadableByteStreamController) return false;
  workers.addEventListener("message", ({ data, source }) => {
    if (data?.dense === "busy") source?.postMessage({ dense: "here" });
    if (data?.dense === "changed") announce();
  });

  let found = await workers.getRegistration(scope);
  if (!found) {
    // Let the page load first, and register its own worker if it has one.
    if (document.readyState !== "complete") await new Promise((resolve) => addEventListener("load", () => setTimeout(resolve)));
    found = (await workers.getRegistration(scope)) ?? (await workers.register(workerURL, { scope, updateViaCache: "all" }));
  }
  await settled(found);
  const ours = isOurs(found);
  if (ours && (await workers.getRegistrations()).some((other) => other.scope !== scope && scope.startsWith(other.scope) && !other.active?.scriptURL.endsWith("/_dense/worker.js"))) {
    // The site has since got a worker further up, which ours would hide from these pages.
    await ((registration = found), ask("end"));
    await found.unregister();
    return false;
  }

  const preload = found.navigationPreload;
  const offering = isOffer((await preload.getState()).headerValue);
  if (ours || offering) registration = found;
  if (offering && !ours && !(await ask("stats"))) {
    // The site's worker has replaced one with dense, and inherited an offer that it cannot honour.
    registration = undefined;
    await preload.setHeaderValue(NO_OFFER);
    return false;
  }
  return offering;
}

const ready = start().catch(() => false);
Object.assign(window, {
  dense: {
    ready,
    stats: () => ready.then(() => ask("stats")),
    end: () => ready.then(() => ask("end")).then(() => {}),
  },
});
announce();
ready.then(announce);
