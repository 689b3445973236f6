// Answers a page's fetch() and XMLHttpRequest, where that changes nothing but the coding.

import { signalFor } from "./aborts.js";
import { decode, remade } from "./body.js";
import { asksForPassword, handBack, stepAside } from "./handback.js";
import { open, sleep, watched, webkit } from "./lifetime.js";
import { getPages, loadedPages } from "./pages.js";
import { BLANK, SESSION_FIELD, endsSession, isDense, isWithheld, offerOf, redirectIn } from "./protocol.js";
import { getSession, isRetired, loadedSession, network, standalone } from "./site.js";
import { endSession } from "./upkeep.js";

/** @import {Session} from "./session.js" */

/** Each dense response holds a decoder until it ends. Past this many, fetches go plain. */
const MAX_OPEN = 32;

/** The client hints that every request has. A worker may not send them under their own names. */
const USUAL_HINT = /^sec-ch-ua(-mobile|-platform)?$/;

/** The fields of a request that is not to be rebuilt: other hints, a range, a condition, a prefetch's mark or a page's own offer. */
const LEAVE_ALONE = /^(sec-ch-.*|dpr|width|viewport-width|device-memory|rtt|downlink|ect|range|if-.*|(sec-)?purpose|dense-session)$/;

/** A value that is known to be the page's. Chromium shows a worker bytes beyond ASCII as other characters, or as an empty value. */
const INTACT = /^[ -~]+$/;

/** The bodies that are taken to be short. An upload that passes a worker reports no progress. */
const SHORT_BODY = /^(application\/([\w.-]+\+)?(json|graphql|x-www-form-urlencoded)|text\/plain;\s*charset)/i;

/** How long the browser has to follow a redirect. */
const FOLLOW_MS = 5000;

/**
 * The requests that are expected to follow a redirect, by page and address, with
 * the hints that Chromium leaves out of them. A mistaken match does no harm.
 * @type {Map<string, [string, string][]>}
 */
const hops = new Map();

/**
 * @param {string} clientId
 * @param {string | null} url
 */
const hopKey = (clientId, url) => `${clientId} ${url}`.split("#")[0];

/** @param {Request} request */
function isShortWrite(request) {
  const type = request.headers.get("content-type");
  return /^(POST|PUT|PATCH|DELETE)$/.test(request.method) && (type ? SHORT_BODY.test(type) : request.body === null);
}

/**
 * @param {Request} request
 * @param {Session} session
 * @returns {boolean} whether to make no offer. An earlier server, which knows no blank code, expects none but on a GET.
 */
const isSilent = ({ method }, session) => session.paused || (method !== "GET" && session.head?.blank === false);

/**
 * @param {FetchEvent} event a fetch() or XMLHttpRequest to the site's own origin
 * @returns {boolean} whether to answer it. A worker that has just started does not know all that this depends on.
 */
export function wantsFetch({ request, clientId }) {
  const { method, headers } = request;
  return (
    (method === "GET" || isShortWrite(request)) &&
    !isRetired() &&
    // WebKit tells neither the worker nor the page's script of an abort.
    !webkit &&
    open.size < MAX_OPEN &&
    (loadedPages?.includes(clientId) ?? true) &&
    !(loadedSession && isSilent(request, loadedSession)) &&
    // Without CORS the field would be dropped; without credentials the id would still identify.
    request.mode !== "no-cors" &&
    request.credentials !== "omit" &&
    // These ask for a cached copy, and no cache keeps a dense one.
    !/^(only-if-cached|force-cache)$/.test(request.cache) &&
    // Only a request that follows redirects can be handed back.
    request.redirect === "follow" &&
    !request.integrity &&
    !request.keepalive &&
    // In the mode that keeps the offer within the origin, Origin would be "null".
    (method === "GET" || request.referrerPolicy !== "no-referrer") &&
    // Of an EventSource, Chromium hides Last-Event-ID from a worker, and Firefox that it has been closed.
    headers.get("accept") !== "text/event-stream" &&
    [...headers].every(([name, value]) => (!LEAVE_ALONE.test(name) || USUAL_HINT.test(name)) && INTACT.test(value))
  );
}

/**
 * @param {FetchEvent} event
 * @param {boolean} direct whether the page gets the response, rather than the site's own worker
 * @returns {Promise<Response>}
 */
export const answerFetch = (event, direct) => watched(event.request, answer(event, signalFor(event, direct)));

/**
 * @param {FetchEvent} event
 * @param {AbortSignal} signal
 */
async function answer(event, signal) {
  const { request } = event;
  const { url, referrer, referrerPolicy } = request;
  const repeatable = request.method === "GET";
  const [pages, session] = await Promise.all([getPages(), getSession()]);
  // Its answer cannot be asked for again, so offer only a state that is known to work.
  if (!repeatable) await session.ready;
  if (isSilent(request, session)) return network(request);

  // It is too late to leave another site's page to the browser, but it can stay out of the session.
  const ticket = pages.includes(event.clientId) ? session.ticket(url, false, session.head) : { url, navigation: false, known: [] };
  const headers = new Headers(request.headers);
  const hop = hops.get(hopKey(event.clientId, url));
  const hints = [...(hop ?? headers)].filter(([name]) => USUAL_HINT.test(name));
  for (const [name, value] of hints) headers.set(name.replace("sec", "dense"), value);
  headers.set(SESSION_FIELD, offerOf(ticket.head) + BLANK);
  const init = { referrer, referrerPolicy, signal };
  // A redirect that is followed here takes the offer along, and this mode fails it before it reaches another origin.
  const response = await network(request, { ...init, headers, mode: "same-origin", redirect: repeatable ? "manual" : "follow" });
  // This redirect is from the cache, or from something other than today's middleware.
  if (response.type === "opaqueredirect") return network(request, init);
  if (repeatable && standalone && asksForPassword(response)) return handBack(request);
  if (isWithheld(response.headers)) return stepAside(request, response);
  if (isDense(response.headers)) return decode(event, session, ticket, response);
  if (endsSession(response.headers)) event.waitUntil(endSession());

  const redirect = redirectIn(response);
  // A response from the network has its own list of addresses, which would hide a redirect before it from the page.
  if (!redirect) return hop && !response.redirected ? remade(response) : response;
  const key = hopKey(event.clientId, redirect.headers.get("location"));
  hops.set(key, hints);
  sleep(FOLLOW_MS).then(() => hops.get(key) === hints && hops.delete(key));
  return redirect;
}
