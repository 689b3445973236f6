// The rest of the page's script, /_dense/page.js, which the loader adds where
// there is a worker. It answers window.dense, and tells the worker what only a
// page can see.

import { withdraw } from "./preload.js";
import { CHANGES, END_MARK, isOffer } from "./protocol.js";

/**
 * What this script gives the loader. Browsers cache the two apart, so this and Tag may only grow.
 * @typedef {object} PageScript
 * @property {boolean} ready whether the next navigation will offer dense
 * @property {() => Promise<object | null>} stats
 * @property {() => Promise<void>} end
 */

/**
 * This script's element. `found` is the registration that has these pages, whoever's it is,
 * and `controlled` is whether a worker had the page from its start.
 * @typedef {HTMLScriptElement & {found: ServiceWorkerRegistration, scope: string, controlled?: boolean, started?: Promise<PageScript | undefined>}} Tag
 */

/** How long a worker may take to answer before it counts as one without dense. */
const ANSWER_MS = 10_000;
/** The least time between two calls to wake the worker. Browsers stop it after 30 idle seconds. */
const WAKE_EVERY_MS = 10_000;

const tag = /** @type {Tag} */ (document.currentScript);
const { found, scope } = tag;
const workers = navigator.serviceWorker;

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
 * @param {"stats" | "end" | "facts"} question
 * @returns {Promise<any>} null if no worker answers. An earlier worker answers anything with its figures.
 */
const ask = (question) =>
  new Promise((resolve) => {
    if (!found.active) return resolve(null);
    const { port1, port2 } = new MessageChannel();
    port1.onmessage = ({ data }) => resolve(data);
    setTimeout(resolve, ANSWER_MS, null);
    found.active.postMessage({ dense: question }, [port2]);
  });

const figures = () => ask("stats").then((answer) => (answer?.totals ? answer : null));
const end = () => ask("end").then(() => {});

function stats() {
  if (!channel) hearChanges();
  return figures();
}

/** @returns {Promise<unknown>} settled once the registration's first worker has activated or failed */
const settled = () =>
  new Promise((resolve) => {
    const worker = found.active ?? found.waiting ?? found.installing;
    const check = () => (!worker || worker.state === "activated" || worker.state === "redundant") && resolve(null);
    worker?.addEventListener("statechange", check);
    check();
  });

// Requests from before a worker took the page never reached that worker.
let controlledSince = tag.controlled ? 0 : performance.now();
workers.addEventListener("controllerchange", () => (controlledSince = performance.now()));

/** Reports logouts, which the worker may not have seen, and the end of each request, which may have been an abort. */
function reportEntries() {
  const observer = new PerformanceObserver((list) => {
    const entries = /** @type {PerformanceResourceTiming[]} */ (list.getEntries()).filter(({ name }) => name.startsWith(`${location.origin}/`));
    if (entries.some((entry) => entry.name.startsWith(scope) && entry.serverTiming?.some(({ name }) => name === END_MARK))) end();
    const requests = entries
      .filter(({ initiatorType, startTime }) => /^(fetch|xmlhttprequest)$/.test(initiatorType) && startTime >= controlledSince)
      .map(({ name, startTime }) => [name, Date.now() - performance.now() + startTime]);
    if (requests.length) workers.controller?.postMessage({ dense: "ended", requests });
  });
  for (const type of ["navigation", "resource"]) observer.observe({ type, buffered: true });
}

/** A pointer moves or a key goes down well before the request that follows, which is time enough to start the worker. */
function wakeOnInput() {
  let last = Date.now();
  const wake = () => {
    if (Date.now() - last < WAKE_EVERY_MS) return;
    last = Date.now();
    found.active?.postMessage({ dense: "wake" });
  };
  for (const type of ["pointerover", "pointerdown", "keydown"]) addEventListener(type, wake, { capture: true, passive: true });
}

/** Of a page that a worker answered, Firefox forgets the referrer, and that no-store keeps it out of the back/forward cache. */
async function remindFirefox() {
  const { referrer, noStore } = (await ask("facts")) ?? {};
  if (referrer && !document.referrer) Object.defineProperty(document, "referrer", { value: referrer, configurable: true });
  if (!noStore) return;
  // This listener keeps the page out of that cache, except on Android.
  addEventListener("unload", () => {});
  addEventListener("pageshow", ({ persisted }) => {
    if (!persisted) return;
    document.documentElement.remove();
    location.reload();
  });
}

/**
 * @param {boolean} ours
 * @returns {Promise<boolean>} whether dense has had to stop offering, for the sake of a worker of the site's own
 */
async function givesWay(ours) {
  const stepBack = () => withdraw(found, isOurs(found.active)).then(() => true);
  found.addEventListener("updatefound", stepBack);
  if (found.installing || found.waiting || !(ours || (await figures()))) return stepBack();

  // If the site has since got a worker further up, ours would hide it from these pages.
  const above = (await workers.getRegistrations()).filter((other) => other.scope !== scope && scope.startsWith(other.scope));
  if (!ours || !above.some(({ active }) => active && !isOurs(active))) return false;
  await end();
  await found.unregister();
  return true;
}

/** @returns {Promise<PageScript | undefined>} nothing if the worker is without dense */
async function start() {
  workers.addEventListener("message", ({ data, source }) => {
    if (data?.dense === "busy") source?.postMessage({ dense: "here" });
  });
  await settled();
  const ours = isOurs(found.active);
  const offering = isOffer((await found.navigationPreload.getState()).headerValue);
  // A site's own worker hears nothing from here unless it has made an offer.
  if (!ours && !offering) return;
  if (navigator.userAgent.includes("Firefox/")) remindFirefox();
  reportEntries();
  wakeOnInput();
  return { ready: !(await givesWay(ours)) && offering, stats, end };
}

tag.started = start();
