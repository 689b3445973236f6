// The page script, /_dense/dense.js: registers the worker and provides window.dense.

import { withdraw } from "./preload.js";
import { CHANGES, isOffer } from "./protocol.js";

/** How long a worker may take to answer before it counts as one without dense. */
const ANSWER_MS = 10_000;

const workerURL = new URL("worker.js", /** @type {HTMLScriptElement} */ (document.currentScript).src);
const scope = new URL("..", workerURL).href;

/** @type {ServiceWorkerRegistration | undefined} */
let registration;

const announce = () => dispatchEvent(new Event("dense"));

/** @type {BroadcastChannel | undefined} */
let channel;

/**
 * A message that reaches a page as it enters the back/forward cache evicts it,
 * and Chromium then loses the last second of typing. So a page listens only if it
 * has asked for the figures, and stops as it leaves.
 */
function hearChanges() {
  const listen = () => Object.assign(new BroadcastChannel(CHANGES), { onmessage: announce });
  channel = listen();
  addEventListener("pagehide", () => channel?.close());
  addEventListener("pageshow", ({ persisted }) => {
    if (!persisted) return;
    channel = listen();
    announce();
  });
}

/** @param {ServiceWorker | null} worker */
const isOurs = (worker) => !!worker?.scriptURL.endsWith("/_dense/worker.js");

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

/** @returns {Promise<ServiceWorkerRegistration | undefined>} the one that has these pages, whoever's it is */
async function findOrRegister() {
  const workers = navigator.serviceWorker;
  const found = await workers.getRegistration(scope);
  // A controller without a registration has just unregistered, and Chromium would revive it.
  if (found || workers.controller) return found;
  // Let the page load first, and register its own worker if it has one.
  if (document.readyState !== "complete") await new Promise((resolve) => addEventListener("load", () => setTimeout(resolve)));
  return (await workers.getRegistration(scope)) ?? workers.register(workerURL, { scope, updateViaCache: "all" });
}

/** @returns {Promise<boolean>} whether the next navigation will offer dense */
async function start() {
  // A browser that stops here, or throws below, goes on getting brotli.
  const needed = [window.NavigationPreloadManager, window.WebAssembly, window.indexedDB, window.ReadableByteStreamController, AbortSignal.any];
  if (!needed.every(Boolean)) return false;
  const workers = navigator.serviceWorker;
  workers.addEventListener("message", ({ data, source }) => {
    if (data?.dense === "busy") source?.postMessage({ dense: "here" });
  });

  const found = await findOrRegister();
  if (!found) return false;
  await settled(found);
  const ours = isOurs(found.active);
  const offering = isOffer((await found.navigationPreload.getState()).headerValue);
  // A site's own worker hears nothing from here unless it has made an offer.
  if (!ours && !offering) return false;
  registration = found;

  const stepBack = () => withdraw(found, isOurs(found.active)).then(() => false);
  found.addEventListener("updatefound", stepBack);
  if (found.installing || found.waiting || !(ours || (await ask("stats")))) return stepBack();

  // If the site has since got a worker further up, ours would hide it from these pages.
  const above = (await workers.getRegistrations()).filter((other) => other.scope !== scope && scope.startsWith(other.scope));
  if (ours && above.some(({ active }) => active && !isOurs(active))) {
    await ask("end");
    await found.unregister();
    return false;
  }
  return offering;
}

const ready = start().catch(() => false);
const stats = async () => {
  await ready;
  if (registration && !channel) hearChanges();
  return ask("stats");
};
const end = () => ready.then(() => ask("end")).then(() => {});
Object.assign(window, { dense: { ready, stats, end } });
announce();
ready.then(() => {
  announce();
  if (!registration) return;
  // The worker never sees the response to a POST, so the server marks a logout where the page can.
  const observer = new PerformanceObserver((list) => {
    const entries = /** @type {PerformanceResourceTiming[]} */ (list.getEntries());
    if (entries.some((entry) => entry.name.startsWith(scope) && entry.serverTiming?.some(({ name }) => name === "dense-end"))) end();
  });
  for (const type of ["navigation", "resource"]) observer.observe({ type, buffered: true });
});
