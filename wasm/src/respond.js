// Answers navigations and fetch() calls with decoded responses.

import { held, open, watched } from "./lifetime.js";
import { SESSION_FIELD, endsSession, isDense, offerOf, restore } from "./protocol.js";
import { getSession, network } from "./site.js";
import { checkServer, endSession, isRetired, publish } from "./upkeep.js";

/** @import {Session, Ticket} from "./session.js" */

/** Each dense response holds a decoder until it ends. Past this many, fetches go plain. */
const MAX_OPEN = 32;
/** How far decoding runs ahead of a page that is slow to read. */
const READ_AHEAD = 1 << 20;
/** How long a fetch's header waits for the first frame. A stream may send none for minutes. */
const FIRST_FRAME_MS = 200;
/** How long an event keeps the worker running. Browsers punish events that never end. */
const HOLD_MS = 20_000;

/**
 * Responses that came after a redirect, waiting for the page to follow it too.
 * @type {Map<string, Response[]>}
 */
const redirected = new Map();

/** @param {number} ms */
const sleep = (ms) => new Promise((resolve) => setTimeout(resolve, ms));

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
    !request.integrity &&
    !request.keepalive &&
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
  const response = await preload;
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
  const { referrer, referrerPolicy } = request;
  let response;
  try {
    response = await network(request, { headers, mode: "same-origin", referrer, referrerPolicy });
  } catch {
    return network(request);
  }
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
  sleep(HOLD_MS).then(() => redirected.delete(key));
  return Response.redirect(response.url);
}

/**
 * @param {FetchEvent} event
 * @param {Session} session
 * @param {Ticket} ticket
 * @param {Response} response a dense one
 * @returns {Promise<Response>}
 */
async function decode(event, session, ticket, response) {
  const { request } = event;
  const { status, statusText, headers, body } = response;
  if (!body) return network(request);
  let reader = body.getReader();
  const frames = session.decode(ticket, headers, reader);

  /** @type {(value?: unknown) => void} */
  let finish = () => {};
  const finished = held(new Promise((resolve) => (finish = resolve)), () => reader.cancel());
  event.waitUntil(Promise.race([finished.then(() => publish()), sleep(HOLD_MS)]));

  /** @param {unknown} error why the dense response is of no use */
  const refetch = (error) => {
    if (request.signal.aborted || /** @type {Error} */ (error)?.name === "AbortError") throw error;
    return network(request);
  };

  const first = frames.next();
  try {
    await (ticket.navigation ? first : Promise.race([first, sleep(FIRST_FRAME_MS)]));
  } catch (error) {
    finish();
    return refetch(error);
  }

  /** @type {() => Promise<{value?: Uint8Array | void}>} */
  let next = () => {
    next = () => frames.next();
    return first.catch(async (error) => {
      // The page has the header but no byte of the body, so a like body can stand in.
      const plain = await refetch(error);
      if (plain.status !== status || !plain.body) throw error;
      reader = plain.body.getReader();
      return (next = () => reader.read())();
    });
  };
  const stream = new ReadableStream(
    {
      type: "bytes",
      async pull(controller) {
        try {
          const { value } = await next();
          if (value) return controller.enqueue(/** @type {Uint8Array<ArrayBuffer>} */ (value));
          controller.close();
          controller.byobRequest?.respond(0);
        } catch (error) {
          controller.error(error);
        }
        finish();
      },
      cancel() {
        finish();
        return reader.cancel();
      },
    },
    { highWaterMark: READ_AHEAD },
  );
  return new Response(stream, { status, statusText, headers: restore(headers) });
}
