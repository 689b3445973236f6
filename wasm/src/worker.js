// The service worker: by itself as /_dense/worker.js, or imported into a site's own.

import { noteEnded, track } from "./aborts.js";
import { answerFetch, wantsFetch } from "./fetches.js";
import { takeBack } from "./handback.js";
import { joinHost } from "./host.js";
import { watched, webkit } from "./lifetime.js";
import { admitNavigation, factsOf, navigate, sendWithOffer } from "./navigation.js";
import { getPages, trustOpenPages } from "./pages.js";
import { withdraw } from "./preload.js";
import { seed } from "./seed.js";
import { getSession, install, isOwn, network, registration, spendEarnings, standalone, store, worker } from "./site.js";
import { endSession, publish } from "./upkeep.js";

/** Requests that are never dense, and so need not wake the worker. */
const BYPASSED = ["image", "script", "style", "font", "video", "audio"];

/**
 * Takes note of a request.
 * @param {FetchEvent} event
 * @returns {boolean} whether dense should answer it
 */
function admit(event) {
  const { request } = event;
  if (request.mode === "navigate") return admitNavigation(event);
  if (request.destination || !isOwn(request.url)) return false;
  track(event);
  return wantsFetch(event);
}

/** @param {FetchEvent} event */
function answer(event) {
  const { request } = event;
  if (request.mode !== "navigate") return event.respondWith(answerFetch(event, true));
  const decoded = standalone ? navigate(event, webkit ? sendWithOffer(request) : event.preloadResponse) : event.preloadResponse;
  event.respondWith(decoded.then((response) => response ?? watched(request, network(request))));
}

/** @param {ExtendableEvent & {addRoutes?: (rules: object[]) => Promise<void>}} event */
async function onInstall(event) {
  // The site's own worker must install even if dense cannot.
  if (!standalone) return prepare().catch(() => {});
  // The page checks first, but cannot see a registration that is still being fetched.
  if ([registration.active, registration.waiting].some((other) => other && other.scriptURL !== location.href)) {
    throw new Error("dense: this site has its own worker");
  }
  event.addRoutes?.(BYPASSED.map((requestDestination) => ({ condition: { requestDestination }, source: "network" }))).catch(() => {});
  await prepare();
  await worker.skipWaiting();
}

async function prepare() {
  await install();
  // An active worker may still be writing a session of its own.
  if (!registration.active) await seed().catch(() => {});
}

async function onActivate() {
  await Promise.all([publish(true), trustOpenPages()]);
  if (standalone) await Promise.allSettled([worker.clients.claim(), spendEarnings()]);
}

/**
 * Any message also readies the worker for a request.
 * @param {ExtendableMessageEvent} event from the page script
 */
async function onMessage({ data, source, ports: [port] }) {
  const { id } = /** @type {Client} */ (source);
  if (data.dense === "ended") noteEnded(id, data.requests);
  const [session] = await Promise.all([getSession(), getPages()]);
  if (data.dense === "end") await endSession();
  if (data.dense === "facts") return port.postMessage(factsOf(id));
  if (!port) return;
  const [[download = 0]] = await Promise.all([store.read("download"), session.ready]);
  port.postMessage({ download, ...session.figures });
}

// A site's own worker may turn preload on, which in WebKit must not carry an offer.
if (registration.navigationPreload && (standalone || !webkit)) {
  worker.addEventListener("install", (event) => event.waitUntil(onInstall(event)));
  worker.addEventListener("activate", (event) => event.waitUntil(onActivate()));
  worker.addEventListener("message", (event) => {
    if (!event.data?.dense) return;
    event.stopImmediatePropagation();
    event.waitUntil(onMessage(event));
  });
  registration.addEventListener("updatefound", () => registration.active && withdraw(registration, standalone));
  if (standalone) worker.addEventListener("fetch", (event) => !takeBack(event.request) && admit(event) && answer(event));
  else joinHost(admit, answer);
  // Whatever has started the worker will need these, and its event is still on the way.
  if (standalone && worker.serviceWorker?.state === "activated") Promise.all([getSession(), getPages()]);
}
