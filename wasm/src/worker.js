// The service worker: by itself as /_dense/worker.js, or imported into a site's own.

import { joinHost } from "./host.js";
import { navigate, subresource, wanted } from "./respond.js";
import { getSession, install, network, registration, standalone, store, worker } from "./site.js";
import { endSession, publish, withdraw } from "./upkeep.js";

/** Requests that are never dense, and so need not wake the worker. */
const BYPASSED = ["image", "script", "style", "font", "video", "audio"];

/** @param {FetchEvent} event */
function onFetch(event) {
  const { request } = event;
  if (!wanted(request)) return;
  if (request.mode !== "navigate") return event.respondWith(subresource(event));
  // Never rebuild a navigation's request: it would turn a cross-site one into a same-origin one.
  const decoded = standalone ? navigate(event, event.preloadResponse) : event.preloadResponse;
  event.respondWith(decoded.then((response) => response ?? network(request)));
}

/** @param {ExtendableEvent & {addRoutes?: (rules: object[]) => Promise<void>}} event */
async function onInstall(event) {
  // The site's own worker must install even if dense cannot.
  if (!standalone) return install().catch(() => {});
  // The page checks first, but cannot see a registration that is still being fetched.
  if ([registration.active, registration.waiting].some((other) => other && other.scriptURL !== location.href)) {
    throw new Error("dense: this site has its own worker");
  }
  event.addRoutes?.(BYPASSED.map((requestDestination) => ({ condition: { requestDestination }, source: "network" }))).catch(() => {});
  await install();
  await worker.skipWaiting();
}

async function onActivate() {
  const [decoder] = await store.read("decoder");
  if (!decoder) return withdraw();
  await publish();
  await registration.navigationPreload.enable();
  if (standalone) await worker.clients.claim();
}

/** @param {ExtendableMessageEvent} event from the page script */
async function onMessage({ data, ports: [port] }) {
  if (data.dense === "end") await endSession();
  if (!port) return;
  const [[download = 0], { figures }] = await Promise.all([store.read("download"), getSession()]);
  port.postMessage({ download, ...figures });
}

if (registration.navigationPreload && "WebAssembly" in worker) {
  worker.addEventListener("install", (event) => event.waitUntil(onInstall(event)));
  worker.addEventListener("activate", (event) => event.waitUntil(onActivate()));
  worker.addEventListener("message", (event) => {
    if (!event.data?.dense) return;
    event.stopImmediatePropagation();
    event.waitUntil(onMessage(event));
  });
  // The next worker inherits the offer, and may be one that does not decode.
  registration.addEventListener("updatefound", () => {
    const next = registration.installing;
    if (!registration.active || !next) return;
    withdraw();
    next.onstatechange = () => next.state === "redundant" && onActivate();
  });
  if (standalone) worker.addEventListener("fetch", onFetch);
  else joinHost(onFetch);
}
