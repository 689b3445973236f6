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
const [navigation] = /** @type {PerformanceNavigationTiming[]} */ (performance.getEntriesByType("navigation"));

/** The worker reads another clock than the page, and browsers round both. */
const clockSlackMs = 5;

let status = "Installing the decoder…";

/** @type {Promise<{plain: number, gzip: number, brotli: number}|null>} */
let ordinarySizes = fetch(`/sizes?path=${encodeURIComponent(path)}`)
  .then((response) => response.json())
  .catch(() => null);

/** @param {DenseStats|null|undefined} stats */
async function recordThisPage(stats) {
  const sizes = await ordinarySizes;
  const arrived = stats?.responses.find(
    (r) => r.navigation && r.time >= performance.timeOrigin - clockSlackMs && new URL(r.url, location.href).pathname === path,
  );
  const known = loadPages().some((page) => page.opened === performance.timeOrigin);
  // A page that comes back from the browser's cache cost nothing in any coding.
  const cached = navigation?.type === "back_forward" && navigation.transferSize === 0;
  if (!sizes || (!arrived && (known || cached))) return;
  recordPage({
    opened: performance.timeOrigin,
    path,
    title: panel.dataset.page ?? path,
    encoded: Boolean(arrived),
    sizes: { ...sizes, dense: arrived?.wire ?? sizes.brotli },
  });
}

async function update() {
  const stats = await dense()?.stats();
  await recordThisPage(stats);
  draw(panel, loadPages(), stats?.download ?? 0, status, startOver);
}

async function startOver() {
  ordinarySizes = Promise.resolve(null);
  await dense()?.end();
  savePages([]);
  await update();
}

async function followWorker() {
  const api = dense();
  if (!api) return;
  status = (await api.ready)
    ? "The decoder is ready. Open another page."
    : "This browser gets brotli: dense needs service workers, on HTTPS or localhost.";
  await update();
}

addEventListener("dense", followWorker);
addEventListener("storage", async () => draw(panel, loadPages(), (await dense()?.stats())?.download ?? 0, status, startOver));
addEventListener("pageshow", (event) => event.persisted && update());
if (dense()) followWorker();
if (!navigator.serviceWorker?.controller) update();
