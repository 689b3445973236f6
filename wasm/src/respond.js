// Answers navigations and fetch() calls with decoded responses.

import { decode } from "./body.js";
import { asksForPassword, canHandBack, handBack } from "./handback.js";
import { firefox, open, signalFor, sleep, sweep, watched } from "./lifetime.js";
import { SESSION_FIELD, endsSession, isDense, isWithheld, offerOf } from "./protocol.js";
import { getSession, network } from "./site.js";
import { checkServer, endSession, isRetired, publish } from "./upkeep.js";

/** Each dense response holds a decoder until it ends. Past this many, fetches go plain. */
const MAX_OPEN = 32;
/** How long a page has to follow a redirect. */
const FOLLOW_MS = 20_000;
/** How long after a navigation's header the page before it is likely to have gone. */
const SWEEP_AFTER_MS = 1000;

/**
 * Responses that came after a redirect, waiting for the page to follow it too.
 * @type {Map<string, Response[]>}
 */
const redirected = new Map();

/**
 * @param {Request} request
 * @returns {boolean} whether dense should handle it
 */
export function wanted(request) {
  if (request.method !== "GET") return false;
  // A navigation's offer has left already, whatever the worker's state.
  if (request.mode === "navigate") return true;
  return (
    !isRetired() &&
    open.size < MAX_OPEN &&
    !request.destination &&
    request.url.startsWith(`${location.origin}/`) &&
    // Without CORS the field would be dropped; without credentials the id would still identify.
    request.mode !== "no-cors" &&
    request.credentials !== "omit" &&
    request.cache !== "only-if-cached" &&
    // Only a request that follows redirects can be handed back.
    request.redirect === "follow" &&
    !request.integrity &&
    !request.keepalive &&
    // Firefox does not tell a worker when an EventSource is closed.
    !(firefox && request.headers.get("accept") === "text/event-stream") &&
    !request.headers.has("range") &&
    !request.headers.has(SESSION_FIELD)
  );
}

/**
 * @param {FetchEvent} event a navigation
 * @param {Promise<Response | undefined>} preload the browser's own request, which carries the offer
 * @returns {Promise<Response | undefined>} nothing if the browser made none
 */
export const navigate = (event, preload) => watched(event.request, answerNavigation(event, preload));

/**
 * @param {FetchEvent} event a page's own request
 * @returns {Promise<Response>}
 */
export const subresource = (event) => watched(event.request, answerSubresource(event));

/**
 * @param {FetchEvent} event
 * @param {Promise<Response | undefined>} preload
 */
async function answerNavigation(event, preload) {
  const loading = getSession().then((session) => /** @type {const} */ ([session, session.ticket(event.request.url, true)]));
  if (canHandBack && (await preload.then(asksForPassword, (error) => !/abort|cancel/i.test(error)))) return handBack(event.request);
  const response = await preload;
  if (response && isWithheld(response.headers)) return stepAside(event.request, response);
  sleep(SWEEP_AFTER_MS).then(sweep);
  if (response && isDense(response.headers)) return decode(event, ...(await loading), response);
  event.waitUntil(response && endsSession(response.headers) ? endSession() : publish(!response));
  if (response?.type !== "opaqueredirect") event.waitUntil(checkServer());
  return response;
}

/** @param {FetchEvent} event */
async function answerSubresource(event) {
  const { request } = event;
  const waiting = redirected.get(event.clientId + request.url)?.shift();
  if (waiting) return waiting;
  const session = await getSession();
  if (session.paused) return network(request);

  const ticket = session.ticket(request.url, false);
  const headers = new Headers(request.headers);
  headers.set(SESSION_FIELD, offerOf(ticket.head));
  // A redirect takes the field along. This mode fails before it reaches another origin.
  const init = { referrer: request.referrer, referrerPolicy: request.referrerPolicy, signal: signalFor(event) };
  let response;
  try {
    response = await network(request, { ...init, headers, mode: "same-origin" });
  } catch {
    return network(request, init);
  }
  if (canHandBack && asksForPassword(response)) return handBack(request);
  if (isWithheld(response.headers)) return stepAside(request, response);
  if (!isDense(response.headers)) {
    if (endsSession(response.headers)) event.waitUntil(endSession());
    return response;
  }
  if (!response.redirected) return decode(event, session, ticket, response);

  // A response made here has no URL of its own. So send the page where the
  // server sent us, and answer from here when it arrives.
  const key = event.clientId + response.url;
  const decoded = await decode(event, session, { ...ticket, url: response.url }, response);
  redirected.set(key, [...(redirected.get(key) ?? []), decoded]);
  sleep(FOLLOW_MS).then(() => redirected.delete(key));
  return Response.redirect(response.url);
}

/**
 * @param {Request} request
 * @param {Response} response the empty one that stands for a withheld one
 */
async function stepAside(request, response) {
  await Promise.allSettled([response.body?.cancel(), endSession()]);
  return handBack(request, response.redirected ? response.url : request.url);
}
