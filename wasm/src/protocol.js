// The header fields of a session, as docs/protocol.md specifies them, and the
// names that worker and page share.

export const SESSION_FIELD = "dense-session";

/** The offer of a client that holds no state. */
export const FRESH_OFFER = "d1";

/** The preload value that browsers start with. It offers nothing. */
export const NO_OFFER = "true";

/** The BroadcastChannel on which the worker tells pages that the figures may have changed. */
export const CHANGES = "dense:changed";

const CARRIED = ["cache-control", "etag", "expires", "last-modified"];

/**
 * @param {{id: string, name: string} | undefined} state
 * @returns {string} the offer of a client that holds state
 */
export const offerOf = (state) => (state ? `${FRESH_OFFER}.${state.id}.${state.name}` : FRESH_OFFER);

/** @param {string | null | undefined} value */
export const isOffer = (value) => /^d\d+(\.|$)/.test(value ?? "");

/**
 * @typedef {object} Reply
 * @property {string} [id] a new session, begun from the initial state
 * @property {string} [base] the offered state that the body was encoded against
 * @property {string} [child] the state after this response, if it is learned
 */

/**
 * @param {Headers} headers of a response
 * @returns {Reply | undefined}
 */
export function parseReply(headers) {
  const match = /^(?:([\w-]{22})|([\w-]{6}))?\.([\w-]{6})?$/.exec(headers.get(SESSION_FIELD) ?? "");
  return match ? { id: match[1], base: match[2], child: match[3] } : undefined;
}

/**
 * Either sign is enough: if something on the way dropped the other, the body
 * must still not be shown as it is.
 * @param {Headers} headers of a response
 */
export const isDense = (headers) => /\bdense\b/i.test(headers.get("content-encoding") ?? "") || !!parseReply(headers);

/** @param {Headers} headers of a response */
export const endsSession = (headers) => headers.get(SESSION_FIELD) === "end";

/**
 * Whether the server has withheld a response with Clear-Site-Data: "storage", which must not pass through the worker.
 * @param {Headers} headers of a response
 */
export const isWithheld = (headers) => headers.get(SESSION_FIELD) === "again";

/**
 * @param {Headers} headers of a dense response
 * @returns {Headers} the fields as the application set them
 */
export function restore(headers) {
  const restored = new Headers(headers);
  for (const name of CARRIED) {
    const value = headers.get(`dense-${name}`);
    restored.delete(`dense-${name}`);
    if (value === null) restored.delete(name);
    else restored.set(name, value);
  }
  for (const name of [SESSION_FIELD, "content-encoding", "content-length", "x-accel-expires"]) restored.delete(name);
  return restored;
}
