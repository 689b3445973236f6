// Hands a request back to the browser, for what only the browser can do: ask
// for a password, explain why a connection failed, show the parts of a multipart
// page in turn, or clear the site's data.

import { firefox } from "./lifetime.js";
import { endSession } from "./upkeep.js";

/** How long the browser has to come back with the request. */
const RETURN_MS = 5000;

/** @type {Set<string>} */
const handedBack = new Set();

/** @param {Response | undefined} response */
export const asksForPassword = (response) =>
  response?.status === 401 && /\b(basic|digest|ntlm|negotiate)\b/i.test(response.headers.get("www-authenticate") ?? "");

/**
 * Firefox splits a multipart page only if it comes straight from the network.
 * @param {Response | undefined} response
 */
export const needsSplitting = (response) => firefox && /^multipart\/(x-mixed-replace|mixed)/i.test(response?.headers.get("content-type") ?? "");

/** @param {Request} request */
export const takeBack = (request) => handedBack.delete(request.mode + request.url);

/**
 * @param {Request} request
 * @param {string} [url] where the server has redirected it
 * @returns {Response} a redirect to that address or the same, which the browser follows by GET and the worker then leaves alone
 */
export function handBack(request, url = request.url) {
  const key = request.mode + url;
  handedBack.add(key);
  setTimeout(() => handedBack.delete(key), RETURN_MS);
  return Response.redirect(url, request.method === "GET" ? 307 : 303);
}

/**
 * @param {Request} request
 * @param {Response} response the empty one that stands for a withheld one
 */
export async function stepAside(request, response) {
  await Promise.allSettled([response.body?.cancel(), endSession()]);
  return handBack(request, response.redirected ? response.url : request.url);
}
