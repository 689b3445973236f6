// Answers GET navigations.
//
// A request that a worker makes counts as the site's own, whoever caused it. So
// the browser sends the navigation itself, as a preload that carries the offer.
//
// Not so in WebKit. If a preload's answer comes before the worker has the event,
// as it does whenever the worker must start first, WebKit gets the body by a second
// request, and as the site's own. There preload stays off, and the worker sends
// those navigations that are known to be the site's own.

import { sweep } from "./aborts.js";
import { decode, remade } from "./body.js";
import { asksForPassword, handBack, needsSplitting, stepAside, wouldBecomeHTML } from "./handback.js";
import { firefox, sleep, watched, webkit } from "./lifetime.js";
import { getPages, judgePage } from "./pages.js";
import { BLANK, PRELOAD_FIELD, endsSession, isDense, isUnasked, isWithheld, offerOf, restore } from "./protocol.js";
import { getSession, isOwn, isRetired, loadedSession, network, standalone } from "./site.js";
import { checkServer, endSession, publish } from "./upkeep.js";

/** How long after a navigation's header the page before it is likely to have gone. */
const SWEEP_AFTER_MS = 1000;
/** How long a page's script has to ask for its facts. */
const FACTS_MS = 60_000;

/**
 * What Firefox forgets of a page that a worker answered, by the page's id.
 * @type {Map<string, {referrer: string, noStore: boolean}>}
 */
const facts = new Map();

/** @param {string} id of a page */
export const factsOf = (id) => facts.get(id);

/** @param {Request} request a GET navigation */
function wants({ referrer, destination }) {
  // The offer has left already, whatever the worker's state. But Firefox would pass off another
  // site's navigation as this one's, so the server keeps that preload from the application.
  if (!webkit) return !firefox || isOwn(referrer) || !standalone || !!loadedSession?.paused;
  return (
    // While the worker starts, WebKit sends the request without waiting for it.
    loadedSession?.paused === false &&
    !isRetired() &&
    destination === "document" &&
    isOwn(referrer) &&
    // A redirect through another site leaves only the origin.
    referrer !== `${location.origin}/`
  );
}

/**
 * Takes note of a navigation.
 * @param {FetchEvent} event
 * @returns {boolean} whether to answer it
 */
export function admitNavigation(event) {
  const { request } = event;
  if (request.method === "GET" && wants(request)) return true;
  judgePage(event);
  event.waitUntil(getSession());
  if (firefox && request.method === "GET") event.waitUntil(checkServer());
  return false;
}

/**
 * Stands in for the preload.
 * @param {Request} request
 */
export function sendWithOffer(request) {
  const headers = new Headers(request.headers);
  headers.set(PRELOAD_FIELD, offerOf(loadedSession?.stored) + BLANK);
  return network(request, { headers, referrer: request.referrer, referrerPolicy: request.referrerPolicy });
}

/**
 * @param {FetchEvent} event
 * @param {Promise<Response | undefined>} preload the request that carries the offer
 * @returns {Promise<Response | undefined>} nothing if there was none, or it did not reach the application
 */
export const navigate = (event, preload) => watched(event.request, answer(event, preload));

/** @param {Response | undefined} response */
const needsBrowser = (response) => asksForPassword(response) || needsSplitting(response) || wouldBecomeHTML(response) || (!!response && isUnasked(response.headers));

/**
 * @param {FetchEvent} event
 * @param {Promise<Response | undefined>} preload
 */
async function answer(event, preload) {
  const { request, resultingClientId } = event;
  const loading = getSession().then((session) => /** @type {const} */ ([session, session.ticket(request.url, true, session.stored)]));
  getPages();
  // A site's own worker has its own way with failures, such as an offline page.
  if (standalone && (await preload.then(needsBrowser, (error) => !/abort|cancel/i.test(error)))) {
    preload.then((unused) => unused?.body?.cancel()).catch(() => {});
    judgePage(event);
    return handBack(request);
  }
  const response = await preload;
  const headers = response?.headers ?? new Headers();
  // A redirect is no page yet, and its next step comes here too.
  if (response?.type === "opaqueredirect") return response;
  if (isUnasked(headers)) return;
  if (response && isWithheld(headers)) return stepAside(request, response);
  judgePage(event, response);
  sleep(SWEEP_AFTER_MS).then(sweep);
  const dense = isDense(headers);
  facts.set(resultingClientId, { referrer: request.referrer, noStore: /\bno-store\b/i.test(`${(dense ? restore(headers) : headers).get("cache-control")}`) });
  sleep(FACTS_MS).then(() => facts.delete(resultingClientId));
  if (response && dense) return decode(event, ...(await loading), response);
  event.waitUntil(endsSession(headers) ? endSession() : publish(!response));
  event.waitUntil(checkServer());
  // Chromium takes this for plain text if it comes straight from the network, and otherwise does not show it.
  const typeless = !firefox && !webkit && !headers.get("content-type") && /^nosniff/i.test(`${headers.get("x-content-type-options")}`);
  if (!response || !typeless) return response;
  const typed = new Headers(headers);
  typed.set("content-type", "text/plain");
  return remade(response, typed);
}
