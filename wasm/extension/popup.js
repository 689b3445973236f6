// Shows the bytes saved, in all and on the current tab's site.

/** @param {number} bytes */
function size(bytes) {
  const power = Math.min(3, Math.floor(Math.log10(Math.max(1, bytes)) / 3));
  return `${(bytes / 1000 ** power).toFixed(power ? 1 : 0)} ${["B", "kB", "MB", "GB"][power]}`;
}

/**
 * @param {string} id of a section
 * @param {{plain: number, wire: number}} [totals]
 */
function show(id, { plain, wire } = { plain: 0, wire: 0 }) {
  const [, saved, meter, detail] = /** @type {HTMLElement} */ (document.getElementById(id)).children;
  saved.textContent = `${size(Math.max(0, plain - wire))} saved`;
  Object.assign(meter, { value: plain && wire / plain, hidden: !plain });
  detail.textContent = plain ? `${size(plain)} of pages arrived as ${size(wire)}.` : "No dense pages yet.";
}

/** @param {boolean} forget whether to delete all sessions and figures first */
async function refresh(forget) {
  const [{ url, cookieStoreId }] = await browser.tabs.query({ active: true, currentWindow: true });
  const { all, site } = await browser.runtime.sendMessage({ forget, place: url && { url, cookieStoreId } });
  show("all", all);
  show("site", site);
}

document.querySelector("button")?.addEventListener("click", () => refresh(true));
refresh(false);
