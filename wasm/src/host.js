// Lives inside a site's own service worker, whose handlers keep the first say.

import { answerFetch } from "./fetches.js";
import { takeBack } from "./handback.js";
import { navigate } from "./navigation.js";
import { network, worker } from "./site.js";

/**
 * @param {(event: FetchEvent) => boolean} admit sees every event first, and says whether dense would answer it
 * @param {(event: FetchEvent) => void} answer handles those of them that the site's handlers leave
 */
export function joinHost(admit, answer) {
  // The site's code must never see a dense body.
  const descriptor = /** @type {PropertyDescriptor} */ (Object.getOwnPropertyDescriptor(FetchEvent.prototype, "preloadResponse"));
  /** @type {WeakMap<FetchEvent, Promise<Response | undefined>>} */
  const decoded = new WeakMap();
  Object.defineProperty(FetchEvent.prototype, "preloadResponse", {
    /** @this {FetchEvent} */
    get() {
      // Firefox preloads a web worker's script too, which the server keeps from the application.
      if (this.request.mode !== "navigate") return Promise.resolve(undefined);
      const preload = descriptor.get?.call(this);
      if (!decoded.has(this)) decoded.set(this, takeBack(this.request) ? Promise.resolve(undefined) : navigate(this, preload));
      return decoded.get(this);
    },
  });

  // Its fetch(event.request) must not repeat the request that the browser has preloaded.
  /** @type {WeakMap<object, FetchEvent>} */
  const events = new WeakMap();
  worker.addEventListener("fetch", (event) => {
    // Whoever answers a request that clears the site's data is stopped in the middle of it.
    if (takeBack(event.request)) event.stopImmediatePropagation();
    else if (admit(event)) events.set(event.request, event);
  });
  worker.fetch = async (input, init) => {
    const event = !init && events.get(/** @type {object} */ (input));
    if (!event) return network(input, init);
    events.delete(event.request);
    if (event.request.mode !== "navigate") return answerFetch(event, false);
    return (await event.preloadResponse) ?? network(input);
  };

  queueMicrotask(() => worker.addEventListener("fetch", (event) => events.has(event.request) && answer(event)));
}
