// Hands a request back to the browser, for what only the browser can do: ask
// for a password, explain why a connection failed, show the parts of a multipart
// page in turn, or clear the site's data.

import { firefox, webkit } from "./lifetime.js";
import { endSession } from "./upkeep.js";

/** How long the browser has to come back with the request. */
const RETURN_MS = 5000;

/** @type {Set<string>} */
const handedBack = new Set();

/** @param {Response | undefined} response */
export const asksForPassword = (response) =>
  response?.status === 401 && /(^|,)\s*(basic|digest|ntlm|negotiate)(\s|,|$)/i.test(response.headers.get("www-authenticate") ?? "");

/**
 * Firefox splits a multipart page only if it comes straight from the network.
 * @param {Response | undefined} response
 */
export const needsSplitting = (response) => firefox && /^multipart\/(x-mixed-replace|mixed)/i.test(response?.headers.get("content-type") ?? "");

/**
 * WebKit shows a worker's answer as HTML if it has no type or the default one, which would make a page of an upload.
 * @param {Response | undefined} response
 */
export const wouldBecomeHTML = (response) =>
  webkit &&
  !!response &&
  // Neither a redirect, whose status is hidden, nor an empty answer is shown.
  ![0, 204, 304].includes(response.status) &&
  response.headers.get("content-length") !== "0" &&
  !/^\s*attachment/i.test(`${response.headers.get("content-disposition")}`) &&
  !/^\s*(?!application\/octet-stream)[\w.+-]+\/[\w.+-]+\s*(;[^,]*)?$/i.test(`${response.headers.get("content-type")}`);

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
