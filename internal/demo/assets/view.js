// Draws the panel.

import { summarize } from "./visit.js";

/** @typedef {import("./visit.js").Sizes} Sizes */
/** @typedef {import("./visit.js").Page} Page */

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

/**
 * @param {string} className
 * @param {number} share from 0 to 1
 */
function bar(className, share) {
  const node = element("div", className);
  node.style.width = `${Math.min(Math.max(share, 0), 1) * 100}%`;
  return node;
}

/** @param {Sizes} sizes drawn to one linear scale */
function bars(sizes) {
  const rows = codings.map((coding) => {
    const size = element("span", "size", formatBytes(sizes[coding]));
    size.title = `${sizes[coding]} bytes`;
    return element("div", coding, element("span", "", coding), bar("bar", sizes[coding] / sizes.plain), size);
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
    repaid ? element("span", "badge", "decoder repaid") : "",
    element("span", "verdict", page.encoded ? compare(page.sizes) : "not dense: counted as brotli"),
  );
  return element("li", repaid ? "page repaid" : "page", title, bars(page.sizes));
}

/**
 * @param {number} download
 * @param {number} saved
 * @param {number} repaidAt
 */
function payback(download, saved, repaidAt) {
  const text =
    repaidAt < 0
      ? `${formatBytes(download - saved)} still to save before it is repaid.`
      : `Repaid on page ${repaidAt + 1}. Now ${formatBytes(saved - download)} ahead of brotli.`;
  return [
    element("h2", "", `Decoder download · ${formatBytes(download)}, once`),
    element("div", "meter", bar("", saved / download)),
    element("p", "payback", text),
  ];
}

/**
 * @param {HTMLElement} panel
 * @param {Page[]} pages
 * @param {number} download the decoder's size, or 0 if it is not known yet
 * @param {string} status what to say until a page has come as dense
 * @param {() => void} startOver
 */
export function draw(panel, pages, download, status, startOver) {
  const { totals, repaidAt } = summarize(pages, download);
  const button = element("button", "", "Start over");
  button.addEventListener("click", startOver);
  const parts = [
    element("h2", "", `This visit · ${pages.length} ${pages.length === 1 ? "page" : "pages"}`, button),
    pages.some((page) => page.encoded)
      ? element("p", "headline", element("strong", "", compare(totals)), " than brotli")
      : element("p", "headline", status),
  ];
  if (pages.length) parts.push(element("div", "totals", bars(totals)));
  if (download) parts.push(...payback(download, totals.brotli - totals.dense, repaidAt));
  const cards = pages.map((page, index) => pageCard(page, index, index === repaidAt));
  panel.replaceChildren(
    ...parts,
    element("h2", "", "Each page, latest first"),
    element("ol", "", ...cards.reverse()),
    element(
      "p",
      "note",
      "Dense is what this browser received, session fields included. " +
        "The others are the same page from the same server, with gzip at level 6 and brotli at 5.",
    ),
  );
}
