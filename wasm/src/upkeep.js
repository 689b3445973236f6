// What the worker does after responding: store the session, set the offer for
// the next navigation, tell the pages, and leave when the site drops dense.

import { webkit } from "./lifetime.js";
import { withdraw } from "./preload.js";
import { BLANK, CHANGES, NO_OFFER, offerOf } from "./protocol.js";
import { getSession, isRetired, registration, retireIfOff, standalone, storageName, store } from "./site.js";

/** The least time between two checks that the server still speaks dense. */
const CHECK_EVERY_MS = 10_000;

const changes = new BroadcastChannel(CHANGES);

let lastCheck = 0;

/**
 * Stores the session, and only then lets navigations offer it: the worker may be stopped at any time.
 * @param {boolean} [enable] navigation preload may be off, so turn it on
 */
export async function publish(enable) {
  const session = await getSession();
  if (isRetired()) return;
  await session.save();
  // The offer belongs to the registration, and the worker that is next in line may not decode.
  const silent = isRetired() || session.paused || registration.installing || registration.waiting;
  await registration.navigationPreload.setHeaderValue(silent ? NO_OFFER : offerOf(session.stored) + BLANK);
  // See navigation.js for WebKit.
  if (enable && !silent) await registration.navigationPreload[webkit ? "disable" : "enable"]();
  changes.postMessage(null);
}

/** Ends the session, here and in storage. */
export async function endSession() {
  (await getSession()).end();
  await publish();
}

/** Follows a navigation that was not dense. If dense is off for good, removes all trace of it. */
export async function checkServer() {
  if (Date.now() - lastCheck < CHECK_EVERY_MS) return;
  lastCheck = Date.now();
  if (!(await retireIfOff())) return;
  const session = await getSession();
  await withdraw(registration, standalone);
  await session.save();
  session.end();
  await Promise.all([store.destroy(), caches.delete(storageName)]).finally(() => standalone && registration.unregister());
}
