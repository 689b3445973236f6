// Which pages may fetch within the session.
//
// Another site can open a page at an address of its choosing, and that page
// may then fetch with the other site's text. So only the pages that are known to
// have been reached from the site itself use the session. The list is stored,
// as pages outlive the worker.

import { isForeign } from "./protocol.js";
import { isOwn, isRetired, registration, store, worker } from "./site.js";

/** Past this many later pages, a page that is still open fetches without the session. */
const MAX_PAGES = 100;

/**
 * The ids of the pages, once they have been read.
 * @type {string[] | undefined}
 */
export let loadedPages;

/** @type {Promise<string[]> | undefined} */
let loading;

/** @returns {Promise<string[]>} the ids of the pages that may */
export const getPages = () => (loading ??= store.read("pages").then(([ids]) => (loadedPages = Array.isArray(ids) ? ids : [])));

/** @param {string[]} ids */
async function trust(...ids) {
  const pages = await getPages();
  pages.push(...ids);
  pages.splice(0, pages.length - MAX_PAGES);
  if (!isRetired()) await store.write({ pages }).catch(() => {});
}

/** Nothing is known of the pages that the worker finds open. But they give another site one guess, and an attack takes many. */
export const trustOpenPages = async () => trust(...(await worker.clients.matchAll({ includeUncontrolled: true })).map(({ id }) => id));

/**
 * @param {FetchEvent} event a navigation
 * @param {Response} [response] its answer, if the server was made an offer and so has judged it
 */
export function judgePage(event, response) {
  const { method, url, referrer } = event.request;
  const own = referrer ? isOwn(referrer) : !!response;
  // The home page's address holds no text, and a single-page application may never load another.
  const home = method === "GET" && url === registration.scope;
  if (home || (own && !(response && isForeign(response.headers)))) event.waitUntil(trust(event.resultingClientId));
}
