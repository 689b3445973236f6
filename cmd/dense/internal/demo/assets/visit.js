// The pages of this visit, and their sums. Like the session, they are shared between tabs.

/**
 * @typedef {object} Sizes Bytes of one page or of many.
 * @property {number} plain
 * @property {number} gzip
 * @property {number} brotli
 * @property {number} dense What arrived, session fields included.
 */

/**
 * @typedef {object} Page
 * @property {number} opened When its navigation began, which identifies it.
 * @property {string} path
 * @property {string} title
 * @property {0|1|2} rung
 * @property {string} coding Its Content-Encoding, or empty if the browser does not tell.
 * @property {Sizes} sizes
 */

const storageKey = "dense-demo-visit-2";

/** A longer visit starts again, so that storage and drawing stay bounded. */
const maxPages = 500;

/** @type {Page[]} Stands in for storage that is denied or full. */
let unsaved = [];

/** @returns {Page[]} oldest first */
export function loadPages() {
  try {
    return unsaved.length ? unsaved : JSON.parse(localStorage.getItem(storageKey) ?? "[]");
  } catch {
    return unsaved;
  }
}

/** @param {Page[]} pages */
export function savePages(pages) {
  try {
    localStorage.setItem(storageKey, JSON.stringify(pages));
    unsaved = [];
  } catch {
    unsaved = pages;
  }
}

/**
 * Adds a page, or replaces an earlier record of it.
 * @param {Page} page
 */
export function recordPage(page) {
  const others = loadPages().filter((other) => other.opened !== page.opened);
  savePages(others.length < maxPages ? [...others, page].sort((a, b) => a.opened - b.opened) : [page]);
}

/**
 * @param {Page[]} pages
 * @param {number} download the decoder's size, or 0 if it is not known yet
 * @returns {{totals: Sizes, balances: number[], repaidAt: number}} A balance is the saving over brotli
 *   after a page, less the download. repaidAt is the index since which none is negative, or -1.
 */
export function summarize(pages, download) {
  const totals = { plain: 0, gzip: 0, brotli: 0, dense: 0 };
  const balances = pages.map(({ sizes }) => {
    totals.plain += sizes.plain;
    totals.gzip += sizes.gzip;
    totals.brotli += sizes.brotli;
    totals.dense += sizes.dense;
    return totals.brotli - totals.dense - download;
  });
  const repaidAt = balances.findLastIndex((balance) => balance < 0) + 1;
  return { totals, balances, repaidAt: download > 0 && repaidAt < pages.length ? repaidAt : -1 };
}
