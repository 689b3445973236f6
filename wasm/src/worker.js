// The service worker: by itself as /_dense/worker.js, or imported into a site's own.

import { takeBack } from "./handback.js";
import { joinHost } from "./host.js";
import { watched } from "./lifetime.js";
import { withdraw } from "./preload.js";
import { navigate, subresource, wanted } from "./respond.js";
import { getSession, install, network, registration, standalone, store, worker } from "./site.js";
import { endSession, publish } from "./upkeep.js";

/** Requests that are never dense, and so need not wake the worker. */
const BYPASSED = ["image", "script", "style", "font", "video", "audio"];

/** @param {FetchEvent} event */
function onFetch(event) {
  const { request } = event;
  if (takeBack(request) || !wanted(request)) return;
  if (request.mode !== "navigate") return event.respondWith(subresource(event));
  // Never rebuild a navigation's request: it would turn a cross-site one into a same-origin one.
  const decoded = standalone ? navigate(event, event.preloadResponse) : event.preloadResponse;
  event.respondWith(decoded.then((response) => response ?? watched(request, network(request))));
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
  await publish(true);
  if (standalone) await worker.clients.claim();
}

/** @param {ExtendableMessageEvent} event from the page script */
async function onMessage({ data, ports: [port] }) {
  if (data.dense === "end") await endSession();
  if (!port) return;
  const [[download = 0], { figures }] = await Promise.all([store.read("download"), getSession()]);
  port.postMessage({ download, ...figures });
}

if (registration.navigationPreload) {
  worker.addEventListener("install", (event) => event.waitUntil(onInstall(event)));
  worker.addEventListener("activate", (event) => event.waitUntil(onActivate()));
  worker.addEventListener("message", (event) => {
    if (!event.data?.dense) return;
    event.stopImmediatePropagation();
    event.waitUntil(onMessage(event));
  });
  registration.addEventListener("updatefound", () => registration.active && withdraw(registration, standalone));
  if (standalone) worker.addEventListener("fetch", onFetch);
  else joinHost(onFetch);
}
