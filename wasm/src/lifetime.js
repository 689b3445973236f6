// Keeps the worker running while responses pass through it, and no longer.

import { worker } from "./site.js";

export const TICK_MS = 10_000;
/** A plain body under this size arrives before the worker can be stopped. */
const SMALL = 32 << 10;

/** @param {number} ms */
export const sleep = (ms) => new Promise((resolve) => setTimeout(resolve, ms));

export const firefox = navigator.userAgent.includes("Firefox/");
export const webkit = !firefox && !navigator.userAgent.includes("Chrome/");

/**
 * The responses being awaited or decoded, each as a way to give it up.
 * @type {Set<() => void>}
 */
export const open = new Set();

/** The browser passes a plain body on by itself, so there is no telling when it has ended. */
let passing = false;

if (firefox) {
  // Firefox stops a worker 30 seconds after its last event, and with it every
  // response still arriving, be it a long poll or a download. A page answers
  // "busy" with a message, which counts as an event.
  setInterval(async () => {
    if (open.size || passing) for (const client of await worker.clients.matchAll()) client.postMessage({ dense: "busy" });
  }, TICK_MS);
} else {
  // When the site's storage is cleared, Chromium stops the worker and never
  // finishes the requests that it was answering. This sometimes comes in time.
  worker.serviceWorker?.addEventListener("statechange", () => {
    if (worker.serviceWorker.state === "redundant") for (const giveUp of open) giveUp();
  });
}

/**
 * Counts a response as open until the promise settles.
 * @template T
 * @param {Promise<T>} promise
 * @param {() => T} giveUp is called if the worker must stop first, and settles it instead
 * @returns {Promise<T>}
 */
export const held = (promise, giveUp) =>
  new Promise((resolve, reject) => {
    const entry = () => resolve(giveUp());
    open.add(entry);
    promise.finally(() => open.delete(entry)).then(resolve, reject);
  });

/**
 * Watches over the answer to a request. If the worker must stop first, the
 * browser is sent to the same address, and repeats a GET by itself.
 * @template {Response | undefined} T
 * @param {Request} request
 * @param {Promise<T>} answer
 */
export async function watched(request, answer) {
  const giveUp = () => (request.method === "GET" ? Response.redirect(request.url, 307) : Response.error());
  const response = await held(/** @type {Promise<T | Response>} */ (answer), giveUp);
  // Only a response from the network has a URL. Do not look at its body: WebKit
  // may then repeat a navigation from another site as if it were the site's own.
  if (response?.url && Number(response.headers.get("content-length") ?? SMALL) >= SMALL) passing = true;
  return response;
}
