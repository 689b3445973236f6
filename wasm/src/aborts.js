// Closes the connections of the requests that pages no longer want.
//
// No browser tells a worker that a page has gone or has aborted a request. But a
// page gets a timing entry when a request ends in any way, and its script reports
// the address and the time at which the request began. Those cannot tell apart
// the requests for one address that began close together. So these form a group,
// which is aborted once the page has reported them all.

import { TICK_MS } from "./lifetime.js";
import { worker } from "./site.js";

/** A request joins the group of one that came this shortly before it. */
const GROUP_MS = 500;
/** How far the clocks of page and worker may disagree. Some browsers round them to this. */
const SKEW_MS = 100;
/** How long a request may take to reach the worker. A report of an earlier one is of a request that it never saw. */
const ARRIVAL_MS = 5000;
/** How many groups a page may have that it has not reported. */
const MAX_GROUPS = 256;

/**
 * @typedef {object} Group
 * @property {string} url
 * @property {number} first when its first request arrived
 * @property {number} last
 * @property {number} wanted how many of its requests the page has not reported
 * @property {AbortController} control
 */

/** @type {Map<string, {groups: Group[], gone: AbortController}>} */
const pages = new Map();

/** @type {WeakMap<FetchEvent, {ended: AbortSignal, gone: AbortSignal}>} */
const signals = new WeakMap();

/** @param {string} url */
const address = (url) => url.split("#")[0];

/** @param {FetchEvent} event any fetch() or XMLHttpRequest, since the page will report it whoever answers */
export function track(event) {
  const page = pages.get(event.clientId) ?? { groups: /** @type {Group[]} */ ([]), gone: new AbortController() };
  pages.set(event.clientId, page);
  const url = address(event.request.url);
  const now = Date.now();
  let group = page.groups.find((other) => other.url === url && now - other.last < GROUP_MS);
  if (!group) page.groups = [...page.groups, (group = { url, first: now, last: now, wanted: 0, control: new AbortController() })].slice(-MAX_GROUPS);
  group.last = now;
  group.wanted++;
  signals.set(event, { ended: group.control.signal, gone: page.gone.signal });
}

/**
 * @param {FetchEvent} event one that is tracked
 * @param {boolean} direct whether the response goes straight to the page. A site's own worker may want it for longer.
 */
export function signalFor(event, direct) {
  const { ended, gone } = /** @type {{ended: AbortSignal, gone: AbortSignal}} */ (signals.get(event));
  return AbortSignal.any([event.request.signal, gone, direct ? ended : gone]);
}

/**
 * @param {string} clientId
 * @param {[url: string, began: number][]} requests those that have ended, with the time as from Date.now()
 */
export function noteEnded(clientId, requests) {
  const groups = pages.get(clientId)?.groups ?? [];
  for (const [url, began] of requests) {
    const at = groups.findIndex((group) => group.url === address(url) && group.last >= began - SKEW_MS && group.first <= began + ARRIVAL_MS);
    if (at >= 0 && !--groups[at].wanted) groups.splice(at, 1)[0].control.abort();
  }
}

/** Aborts the requests of pages that have gone. */
export async function sweep() {
  for (const [id, page] of pages) {
    if (id && !(await worker.clients.get(id)) && pages.delete(id)) page.gone.abort();
  }
}

setInterval(sweep, TICK_MS);
