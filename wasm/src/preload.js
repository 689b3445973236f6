// A navigation's offer is a setting of the registration, not of the worker, so
// a worker that replaces ours inherits it and would be handed dense bodies. Both
// the page and the worker watch for a successor, as either may be absent.

import { NO_OFFER } from "./protocol.js";

/**
 * Stops navigations from offering dense, until a worker with dense publishes an offer again.
 * @param {ServiceWorkerRegistration} registration
 * @param {boolean} ours whether dense's own worker is the active one, so that nobody else uses preload
 */
export async function withdraw({ navigationPreload }, ours) {
  await Promise.all([navigationPreload.setHeaderValue(NO_OFFER), ours && navigationPreload.disable()]);
}
