// The script of every page, /_dense/dense.js. It provides window.dense, and
// installs the worker once this browser's traffic shows that the download will
// pay. A visitor who reads one page pays for this file, so it is kept tiny, and
// all that matters only with a worker is in page.js.

/** @import {PageScript, Tag} from "./page.js" */

/** What the responses that a session would have learned must have cost, in bytes, before the worker is installed. */
const THRESHOLD = 45_000;
/** What a browser's first page requests this early is part of that page, and says nothing of the visit's length. */
const FIRST_PAGE_MS = 5000;

// A <base> may have moved the tag's address to another origin since it was fetched.
const folder = location.origin + new URL(".", /** @type {HTMLScriptElement} */ (document.currentScript).src).pathname;
const scope = new URL("..", folder).href;
const { nonce } = /** @type {HTMLScriptElement} */ (document.currentScript);

const announce = () => dispatchEvent(new Event("dense"));
const find = () => navigator.serviceWorker.getRegistration(scope);
const loaded = new Promise((resolve) => (document.readyState === "complete" ? resolve(0) : addEventListener("load", () => setTimeout(resolve))));

/** @returns {Promise<PageScript | undefined>} */
async function join() {
  // A browser that stops here, or throws below, goes on without dense.
  if (!window.NavigationPreloadManager || !AbortSignal.any) return;
  let found = await find();
  // A controller without a registration has just unregistered, and Chromium would revive it.
  if (!found && !navigator.serviceWorker.controller) {
    // In another site's frame, a worker's requests lack the cookies that the frame may be granted.
    if ((window.top ?? window).origin !== origin) return;
    // Let the page load first, and register its own worker if it has one.
    await loaded;
    found = (await find()) ?? (await navigator.serviceWorker.register(`${folder}worker.js`, { scope, updateViaCache: "all" }));
  }
  if (!found) return;
  /** @type {Tag} */
  const tag = Object.assign(document.createElement("script"), { nonce, src: `${folder}page.js`, found, scope, controlled });
  // It still runs, and the page's own scripts and styles never meet it.
  document.documentElement.appendChild(tag).remove();
  await new Promise((resolve) => (tag.onload = tag.onerror = resolve));
  return tag.started;
}

/** @type {Promise<PageScript | void> | undefined} */
let page;
/** @type {Promise<boolean> | undefined} */
let ready;

function start() {
  page ??= join().catch(() => {});
  return (ready ??= page.then((script) => !!script?.ready).finally(announce));
}

/** @type {boolean | undefined} */
let firstPage;
/** @type {boolean | undefined} */
let controlled;
/** @type {Promise<unknown>} */
let counting = Promise.resolve();

/** @param {PerformanceEntry[]} all */
function count(all) {
  /** @param {string} mark */
  const marked = (mark) =>
    /** @type {PerformanceResourceTiming[]} */ (all).filter((entry) => entry.name.startsWith(scope) && entry.serverTiming.some(({ name }) => name === mark));
  if (marked("dense-now").length) start();
  const entries = marked("dense");
  if (!page && entries.length) counting = counting.then(() => add(entries)).catch(start);
}

/**
 * The sum is kept in a cache. A write to localStorage would be an event in the
 * site's other tabs, and a page that leaves with IndexedDB open can lock it.
 * @param {PerformanceResourceTiming[]} entries
 */
async function add(entries) {
  const cache = await caches.open(`dense:${new URL(scope).pathname}`);
  const stored = await cache.match(folder);
  firstPage ??= !stored;
  let spent = (await stored?.json()) ?? 0;
  for (const entry of entries) if (!firstPage || entry.startTime > FIRST_PAGE_MS) spent += entry.transferSize;
  // A browser that gives no sizes cannot earn the worker, and so gets it at once.
  if (spent < THRESHOLD) await cache.put(folder, new Response(spent));
  else start();
}

async function watch() {
  controlled = !!navigator.serviceWorker.controller;
  navigator.serviceWorker.addEventListener("controllerchange", start);
  if (await find()) return start();
  await loaded;
  count(performance.getEntriesByType("navigation"));
  new PerformanceObserver((list) => count(list.getEntries())).observe({ type: "resource", buffered: true });
}

// So does a browser that cannot count at all.
const watching = watch().catch(start);

/** @param {"stats" | "end"} question */
const ask = async (question) => (await watching.then(() => page))?.[question]();

Object.assign(window, {
  dense: {
    get ready() {
      return start();
    },
    stats: async () => (await ask("stats")) ?? null,
    end: () => ask("end"),
  },
});
announce();
