// Hands a request back to the browser, for what only the browser can do: ask
// for a password, explain why a connection failed, or clear the site's data.

import { standalone } from "./site.js";

/** How long the browser has to come back with the request. */
const RETURN_MS = 5000;

/**
 * A navigation left unanswered has a preload under way, with an offer. Only
 * these two engines are known to discard it. And a site's own worker has its
 * own way with failures, such as an offline page.
 */
export const canHandBack = standalone && /(Firefox|Chrome)\//.test(navigator.userAgent);

/** @type {Set<string>} */
const handedBack = new Set();

/** @param {Response | undefined} response */
export const asksForPassword = (response) =>
  response?.status === 401 && /\b(basic|digest|ntlm|negotiate)\b/i.test(response.headers.get("www-authenticate") ?? "");

/** @param {Request} request */
export const takeBack = (request) => handedBack.delete(request.mode + request.url);

/**
 * @param {Request} request
 * @param {string} [url] where the server has redirected it
 * @returns {Response} a redirect to that address or the same, which the worker will then leave alone
 */
export function handBack(request, url = request.url) {
  const key = request.mode + url;
  handedBack.add(key);
  setTimeout(() => handedBack.delete(key), RETURN_MS);
  return Response.redirect(url, 307);
}
