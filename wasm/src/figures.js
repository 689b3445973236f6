// What dense has saved: the figures behind dense.stats() and the extension's popup.

/**
 * @typedef {object} Figure
 * @property {string} url empty unless the present session has learned the response
 * @property {boolean} navigation
 * @property {number} plain bytes of the decoded body
 * @property {number} wire bytes of the body as sent, and of the session field each way
 * @property {number} decodeMs
 * @property {number} time when it ended, in milliseconds since 1970
 */

/**
 * @typedef {object} Figures
 * @property {{responses: number, plain: number, wire: number}} totals
 * @property {Figure[]} responses the latest, oldest first
 */

const MAX_RESPONSES = 100;
const MAX_URL = 500;

/** @returns {Figures} */
export const noFigures = () => ({ totals: { responses: 0, plain: 0, wire: 0 }, responses: [] });

/**
 * @param {Figures} figures
 * @param {Figure} figure
 * @returns {Figures}
 */
export const withFigure = ({ totals, responses }, figure) => ({
  totals: { responses: totals.responses + 1, plain: totals.plain + figure.plain, wire: totals.wire + figure.wire },
  responses: [...responses, { ...figure, url: figure.url.slice(0, MAX_URL) }].slice(-MAX_RESPONSES),
});

/**
 * @param {Figures} figures
 * @returns {Figures} what may outlast the session, whose user may have been another
 */
export const withoutAddresses = ({ totals, responses }) => ({ totals, responses: responses.map((figure) => ({ ...figure, url: "" })) });
