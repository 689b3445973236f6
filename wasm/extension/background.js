// Offers dense on top-level GET navigations, and decodes the pages that come back.

import { SESSION_FIELD, endsSession, isDense, offerOf, restore } from "../src/protocol.js";
import * as sites from "./sites.js";

/** @import {Session, Ticket} from "../src/session.js" */

const HTML = /^content-type:\s*(text\/html|application\/xhtml\+xml)\s*(;|$)/i;
/** The fields that belong to the coding, not to the page. */
const OURS = /^(dense-.*|content-encoding|content-length|x-accel-expires)$/i;
/** Well under the 30 idle seconds after which Firefox unloads this script. */
const AWAKE_EVERY_MS = 10_000;

const urls = browser.runtime.getManifest().host_permissions ?? [];

/**
 * The requests that carry our offer, by id. Only their responses are decoded.
 * @type {Map<string, Ticket | undefined>}
 */
const offered = new Map();

/**
 * The tabs whose next page must come plain, because the last failed to decode.
 * @type {Set<number>}
 */
const retrying = new Set();

// Unloading would lose the offers, and their responses would be shown undecoded.
setInterval(() => offered.size && browser.runtime.getPlatformInfo(), AWAKE_EVERY_MS);

/**
 * @param {browser.webRequest.HttpHeaders} list
 * @returns {Headers} the fields that dense reads or replaces
 */
const denseFields = (list) => new Headers(list.filter(({ name }) => OURS.test(name)).map(({ name, value }) => [name, value ?? ""]));

browser.webRequest.onBeforeSendHeaders.addListener(
  async (details) => {
    const { requestId, tabId, requestHeaders = [] } = details;
    // A redirect or a password prompt sends the same request again.
    offered.delete(requestId);
    const others = requestHeaders.filter(({ name }) => name.toLowerCase() !== SESSION_FIELD);
    // A request outside any tab is a service worker's preload, which that worker decodes.
    if (details.method !== "GET" || tabId < 0 || retrying.delete(tabId)) return { requestHeaders: others };
    const session = await sites.find(details);
    if (session?.paused) return { requestHeaders: others };
    offered.set(requestId, session?.ticket(details.url, true, session.head));
    return { requestHeaders: [...others, { name: SESSION_FIELD, value: offerOf(session?.head) }] };
  },
  { urls, types: ["main_frame"] },
  ["blocking", "requestHeaders"],
);

browser.webRequest.onHeadersReceived.addListener(
  async (details) => {
    const { requestId, responseHeaders = [] } = details;
    const ticket = offered.get(requestId);
    if (!offered.delete(requestId)) return {};
    const headers = denseFields(responseHeaders);
    if (!isDense(headers)) return {};
    // Anything but HTML may become a download, which Firefox saves unfiltered.
    // After a 401, the body that reaches a filter may be that of a second try.
    if (details.statusCode === 401 || !responseHeaders.some(({ name, value }) => HTML.test(`${name}:${value}`))) {
      retrying.add(details.tabId);
      return { redirectUrl: details.url };
    }
    const session = await sites.open(details);
    decode(details, session, ticket ?? session.ticket(details.url, true, undefined), headers);

    // Firefox's cache sees the body before it is decoded, so no-store has to stay.
    const restored = [...restore(headers)].filter(([name]) => name !== "cache-control").map(([name, value]) => ({ name, value }));
    return { responseHeaders: [...responseHeaders.filter(({ name }) => !OURS.test(name)), ...restored] };
  },
  { urls, types: ["main_frame"] },
  ["blocking", "responseHeaders"],
);

browser.webRequest.onErrorOccurred.addListener(({ requestId }) => offered.delete(requestId), { urls, types: ["main_frame"] });

// A logout may be any kind of request.
browser.webRequest.onHeadersReceived.addListener(
  (details) => {
    const list = details.responseHeaders ?? [];
    if (endsSession(denseFields(list)) || list.some(({ name }) => /^clear-site-data$/i.test(name))) sites.end(details);
  },
  { urls, types: ["main_frame", "sub_frame", "xmlhttprequest"] },
  ["responseHeaders"],
);

browser.windows.onRemoved.addListener(async () => {
  if (!(await browser.windows.getAll()).some(({ incognito }) => incognito)) await sites.endPrivate();
});

// The popup's questions.
browser.runtime.onMessage.addListener(async ({ forget, place }) => {
  if (forget) await sites.endAll();
  return sites.figures(place);
});

/**
 * @param {browser.webRequest._OnHeadersReceivedDetails} details
 * @param {Session} session
 * @param {Ticket} ticket
 * @param {Headers} headers
 */
async function decode(details, session, ticket, headers) {
  const filter = browser.webRequest.filterResponseData(details.requestId);
  let shown = false;
  let broken = false;
  /** @type {ReadableStream<Uint8Array>} */
  const body = new ReadableStream({
    start(controller) {
      filter.ondata = ({ data }) => controller.enqueue(new Uint8Array(data));
      filter.onstop = () => controller.close();
      filter.onerror = () => {
        broken = true;
        controller.error(new Error(filter.error));
      };
    },
  });
  const reader = body.getReader();
  try {
    // A filter takes no writes before it has started.
    await new Promise((resolve) => {
      filter.onstart = resolve;
      reader.closed.catch(resolve);
    });
    for await (const plain of session.decode(ticket, headers, reader)) {
      shown = true;
      filter.write(plain);
    }
  } catch {
    // A connection that broke has failed the load already.
    if (!broken && !shown) reloadPlainly(details);
  }
  if (!broken) filter.close();
  await sites.record(details);
}

/**
 * Reloads once the tab holds the empty page. A new navigation would not do: it
 * would count as the user's own, and get cookies that this one may not have.
 * @param {{tabId: number, url: string}} request
 */
function reloadPlainly({ tabId, url }) {
  /** @type {Parameters<typeof browser.tabs.onUpdated.addListener>[0]} */
  const listener = (_id, _change, tab) => {
    if (tab.status !== "complete") return;
    browser.tabs.onUpdated.removeListener(listener);
    if (tab.url?.split("#")[0] !== url.split("#")[0]) return;
    retrying.add(tabId);
    browser.tabs.reload(tabId);
  };
  browser.tabs.onUpdated.addListener(listener, { tabId, properties: ["status"] });
}
