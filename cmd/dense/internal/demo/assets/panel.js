// Measures the page that is open, and keeps the panel up to date.

import { draw } from "./view.js";
import { loadPages, recordPage, savePages } from "./visit.js";

/**
 * The part of the script API that the panel uses (docs/browser.md).
 * @typedef {{url: string, navigation: boolean, wire: number, time: number}} DenseResponse
 * @typedef {{download: number, responses: DenseResponse[]}} DenseStats
 * @typedef {{ready: Promise<boolean>, stats(): Promise<DenseStats|null>, end(): Promise<void>}} Dense
 */

/** @returns {Dense|undefined} undefined until dense.js has run */
const dense = () => /** @type {{dense?: Dense}} */ (/** @type {unknown} */ (window)).dense;

const panel = /** @type {HTMLElement} */ (document.getElementById("panel"));
const path = location.pathname;
const [navigation] = /** @type {(PerformanceNavigationTiming & {contentEncoding?: string})[]} */ (performance.getEntriesByType("navigation"));

/** Modules run once the page is parsed, so its response ended before now. */
const parsedAt = Date.now();

/** The worker may note a response a little after the page has read it. */
const workerLagMs = 1000;

/** @type {Promise<{plain: number, gzip: number, brotli: number}|null>} */
const ordinarySizes = fetch(`/sizes?path=${encodeURIComponent(path)}`)
  .then((response) => response.json())
  .catch(() => null);

let status = "Installing the decoder…";
let download = 0;

/** @type {"not yet"|"for now"|"for good"} The worker's figure may come late, and then replaces the browser's. */
let recorded = "not yet";

/** @param {DenseResponse} response */
const isThisPage = (response) =>
  response.navigation &&
  response.time >= Math.floor(performance.timeOrigin) &&
  response.time <= parsedAt + workerLagMs &&
  new URL(response.url, location.href).pathname === path;

/** @param {DenseResponse|undefined} arrived */
async function recordThisPage(arrived) {
  const sizes = await ordinarySizes;
  // A page that comes back from the browser's cache cost nothing in any coding.
  const cached = navigation?.type === "back_forward" && navigation.transferSize === 0;
  if (!sizes || recorded === "for good" || (!arrived && (recorded === "for now" || cached))) return;
  recorded = arrived ? "for good" : "for now";
  const coding = arrived ? "dense" : (navigation?.contentEncoding ?? "");
  const compressed = navigation?.encodedBodySize > 0 && navigation.encodedBodySize < sizes.plain;
  recordPage({
    opened: performance.timeOrigin,
    path,
    title: panel.dataset.page ?? path,
    rung: arrived ? 2 : coding.startsWith("dc") ? 1 : 0,
    coding,
    // A browser may not tell the size of a page that passed through a worker.
    sizes: { ...sizes, dense: arrived?.wire ?? (compressed ? navigation.encodedBodySize : sizes.brotli) },
  });
}

const redraw = () => draw(panel, loadPages(), download, status, startOver);

async function startOver() {
  recorded = "for good";
  await dense()?.end();
  savePages([]);
  redraw();
}

async function update() {
  const api = dense();
  if (api) {
    status = (await api.ready)
      ? "The decoder is ready. Open another page."
      : "This browser stays on the lower rungs: the session needs service workers, on HTTPS or localhost.";
  }
  const stats = await api?.stats();
  download = stats?.download ?? 0;
  await recordThisPage(stats?.responses.findLast(isThisPage));
  redraw();
}

addEventListener("dense", update);
addEventListener("storage", redraw);
addEventListener("pageshow", (event) => event.persisted && redraw());
if (dense() || !navigator.serviceWorker?.controller) update();
