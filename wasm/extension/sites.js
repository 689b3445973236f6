// The extension's sessions: one for each origin in each container.

import { Session } from "../src/session.js";
import { Decoders } from "../src/states.js";
import { Store } from "../src/store.js";

/** Past this many sessions, the longest unused is deleted. */
const MAX_SITES = 32;
/** A session's id lets its site recognise the browser, so it does not outlast a day without use. */
const LIFETIME_MS = 24 * 60 * 60 * 1000;

/**
 * Whose session a request belongs to.
 * @typedef {{url: string, cookieStoreId?: string, incognito?: boolean}} Place
 */

/**
 * @typedef {object} Site
 * @property {number} used when it last sent dense, in milliseconds since 1970
 * @property {boolean} incognito
 * @property {Promise<Session>} [session] once loaded
 * @property {{plain: number, wire: number}} [counted] how much of the session's figures is in the totals
 */

/** @param {Place} place */
const keyOf = ({ url, cookieStoreId }) => `${cookieStoreId} ${new URL(url).origin}`;

const module = fetch("decoder.wasm").then(async (response) => WebAssembly.compile(await response.arrayBuffer()));
const decoders = new Decoders(module);

/**
 * Only sites that have sent dense are listed, so browsing elsewhere leaves no trace.
 * @type {Map<string, Site>}
 */
const sites = new Map();

/** The bytes of all dense pages outside private windows. */
let totals = { plain: 0, wire: 0 };

const loaded = browser.storage.local.get().then(
  (stored) => {
    for (const [key, used] of Object.entries(stored.sites ?? {})) sites.set(key, { used, incognito: false });
    totals = stored.totals ?? totals;
    return prune();
  },
  () => {},
);

/**
 * @param {Place} place
 * @returns {Promise<Session | undefined>} the session, if the site has begun one
 */
export async function find(place) {
  await loaded;
  await prune();
  return sites.has(keyOf(place)) ? open(place) : undefined;
}

/**
 * @param {Place} place of a site that has sent dense
 * @returns {Promise<Session>}
 */
export function open(place) {
  const key = keyOf(place);
  const site = sites.get(key) ?? { used: Date.now(), incognito: !!place.incognito };
  sites.set(key, site);
  return (site.session ??= new Session(decoders, site.incognito ? undefined : new Store(key)).load().then((session) => {
    site.counted = session.figures.totals;
    return session;
  }));
}

/**
 * Stores what a dense page has changed.
 * @param {Place} place
 */
export async function record(place) {
  const site = sites.get(keyOf(place));
  if (!site) return;
  site.used = Date.now();
  const session = await site.session;
  if (site.incognito || !session) return;
  const { counted = session.figures.totals } = site;
  const { plain, wire } = (site.counted = session.figures.totals);
  totals = { plain: totals.plain + plain - counted.plain, wire: totals.wire + wire - counted.wire };
  await saveIndex();
  await session.save();
}

/** @param {Place} place */
export async function end(place) {
  await loaded;
  await remove((key) => key === keyOf(place));
}

/** Deletes the sessions of private windows. */
export const endPrivate = () => remove((_, site) => site.incognito);

/** Deletes every session and figure. */
export async function endAll() {
  await loaded;
  await remove(() => true);
  totals = { plain: 0, wire: 0 };
  await browser.storage.local.clear();
}

/** @param {Place | undefined} place the current tab, if it shows a site */
export async function figures(place) {
  await loaded;
  return { all: totals, site: place && (await find(place))?.figures.totals };
}

function prune() {
  const oldest = [...sites.values()].map(({ used }) => used).sort((a, b) => b - a)[MAX_SITES] ?? 0;
  return remove((_, { used }) => used <= Math.max(oldest, Date.now() - LIFETIME_MS));
}

/** @param {(key: string, site: Site) => boolean} doomed */
async function remove(doomed) {
  const gone = [...sites].filter(([key, site]) => doomed(key, site) && sites.delete(key));
  for (const [key, site] of gone) {
    const session = await site.session;
    await session?.save(); // lets a write under way finish, which would otherwise revive the database
    session?.end();
    if (!site.incognito) await new Store(key).destroy().then(saveIndex, saveIndex);
  }
}

function saveIndex() {
  const stored = [...sites].filter(([, site]) => !site.incognito).map(([key, site]) => [key, site.used]);
  return browser.storage.local.set({ sites: Object.fromEntries(stored), totals });
}
