// Draws the panel.

import { summarize } from "./visit.js";

/** @typedef {import("./visit.js").Sizes} Sizes */
/** @typedef {import("./visit.js").Page} Page */

/** The chart leaves room for this many pages, so that the first few do not fill it. */
const minColumns = 10;

const codings = /** @type {const} */ (["plain", "gzip", "brotli", "dense"]);

/**
 * @param {string} tag
 * @param {string} className
 * @param {...(Node|string)} children strings become text
 */
function element(tag, className, ...children) {
  const node = document.createElement(tag);
  if (className) node.className = className;
  node.append(...children);
  return node;
}

/** @param {number} share */
const percent = (share) => `${share * 100}%`;

/** @param {number} bytes */
function formatBytes(bytes) {
  if (bytes < 1000) return `${bytes} B`;
  return bytes < 999_950 ? `${(bytes / 1e3).toFixed(1)} kB` : `${(bytes / 1e6).toFixed(2)} MB`;
}

/**
 * @param {Sizes} sizes
 * @returns {string} how dense compares with brotli, such as "40% less"
 */
function compare({ dense, brotli }) {
  return `${Math.round(Math.abs(1 - dense / brotli) * 100)}% ${dense <= brotli ? "less" : "more"}`;
}

/** @param {Sizes} sizes drawn to one linear scale */
function bars(sizes) {
  const rows = codings.map((coding) => {
    const size = element("span", "size", formatBytes(sizes[coding]));
    size.title = `${sizes[coding]} bytes`;
    const bar = element("div", "bar");
    bar.style.width = percent(Math.min(sizes[coding] / sizes.plain, 1));
    return element("div", coding, element("span", "", coding), bar, size);
  });
  return element("div", "bars", ...rows);
}

/**
 * @param {Page} page
 * @param {number} index
 * @param {boolean} repaid
 */
function pageCard(page, index, repaid) {
  const link = element("a", "", page.title);
  link.setAttribute("href", page.path);
  const title = element(
    "div",
    "title",
    element("span", "note", `${index + 1}`),
    link,
    element("span", "rung", `rung ${page.rung}`, page.coding && ` · ${page.coding}`),
    repaid ? element("span", "badge", "repaid") : "",
    element("span", "verdict", page.sizes.dense === page.sizes.brotli ? "as brotli" : compare(page.sizes)),
  );
  return element("li", repaid ? "page repaid" : "page", title, bars(page.sizes));
}

/**
 * One column for each page, up or down from the line where dense and brotli are even.
 * @param {number[]} balances
 * @param {number} repaidAt
 */
function balanceChart(balances, repaidAt) {
  const top = Math.max(...balances, 0);
  const range = top - Math.min(...balances, 0) || 1;
  const columns = balances.map((balance, index) => {
    const column = element("div", balance < 0 ? "behind" : "ahead", index === repaidAt ? element("span", "", "repaid") : "");
    column.title = `After page ${index + 1}: ${formatBytes(Math.abs(balance))} ${balance < 0 ? "behind" : "ahead"}`;
    column.style.top = percent((top - Math.max(balance, 0)) / range);
    column.style.height = percent(Math.abs(balance) / range);
    return column;
  });
  const chart = element("div", "balance", ...columns);
  chart.style.setProperty("--columns", `${Math.max(balances.length, minColumns)}`);
  chart.style.setProperty("--even", percent(top / range));
  return chart;
}

/**
 * @param {number} download
 * @param {number[]} balances
 * @param {number} repaidAt
 */
function payback(download, balances, repaidAt) {
  const balance = formatBytes(Math.abs(balances[balances.length - 1]));
  const outcome = repaidAt < 0 ? `${balance} of it is still to be saved.` : `Repaid on page ${repaidAt + 1}, and now ${balance} ahead of brotli.`;
  return [
    element("h2", "", "Counting the decoder"),
    balanceChart(balances, repaidAt),
    element("p", "payback", `Its download took ${formatBytes(download)}, once.`, element("br", ""), outcome),
  ];
}

/**
 * @param {HTMLElement} panel
 * @param {Page[]} pages
 * @param {number} download the decoder's size, or 0 if it is not known yet
 * @param {string} status what to say until a page has come on a higher rung
 * @param {() => void} startOver
 */
export function draw(panel, pages, download, status, startOver) {
  const { totals, balances, repaidAt } = summarize(pages, download);
  const button = element("button", "", "Start over");
  button.addEventListener("click", startOver);
  const parts = [
    element("h2", "", `This visit · ${pages.length} ${pages.length === 1 ? "page" : "pages"}`, button),
    pages.some((page) => page.rung > 0)
      ? element("p", "headline", element("strong", "", compare(totals)), " page data than brotli")
      : element("p", "headline", status),
  ];
  if (pages.length) parts.push(element("div", "totals", bars(totals)));
  if (download && pages.length) parts.push(...payback(download, balances, repaidAt));
  const cards = pages.map((page, index) => pageCard(page, index, index === repaidAt));
  panel.replaceChildren(
    ...parts,
    element("h2", "", "Each page, latest first"),
    element("ol", "", ...cards.reverse()),
    element(
      "p",
      "note",
      "Rung 0 is ordinary compression, 1 a delta against the page before, 2 the session. " +
        "Dense is what this browser received, session fields included. " +
        "The others are the same page from the same server, with gzip at level 6 and brotli at 5.",
    ),
  );
}
