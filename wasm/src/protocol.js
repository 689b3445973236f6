// The header fields of a session, as docs/protocol.md specifies them, and the
// names that worker and page share.

export const SESSION_FIELD = "dense-session";

export const PRELOAD_FIELD = "service-worker-navigation-preload";

/** Names the code that begins from a blank model. In an offer, it also tells the server that the client is this worker. */
export const BLANK = ";c=b";

/** The preload value that browsers start with. It offers nothing. */
export const NO_OFFER = "true";

/** The BroadcastChannel on which the worker tells pages that the figures may have changed. */
export const CHANGES = "dense:changed";

/** The name in Server-Timing that marks a logout. */
export const END_MARK = "dense-end";

const CARRIED = ["cache-control", "etag", "expires", "last-modified"];

/**
 * @param {{id: string, name: string} | undefined} state
 * @returns {string} the offer of a client that holds state, without a code
 */
export const offerOf = (state) => (state ? `d1.${state.id}.${state.name}` : "d1");

/** @param {string | null | undefined} value */
export const isOffer = (value) => /^d\d+([.;]|$)/.test(value ?? "");

/**
 * @typedef {object} Reply
 * @property {string} [id] a new session, begun from the initial state
 * @property {string} [base] the offered state that the body was encoded against
 * @property {string} [child] the state after this response, if it is learned
 * @property {boolean} blank whether the initial state is the blank one, rather than the primed one
 * @property {string} [key] what to seal the session with in storage
 */

/**
 * @param {Headers} headers of a response
 * @returns {Reply | undefined}
 */
export function parseReply(headers) {
  const match = /^(?:([\w-]{22})|([\w-]{6}))?\.([\w-]{6})?(;c=b)?$/.exec(headers.get(SESSION_FIELD) ?? "");
  return match ? { id: match[1], base: match[2], child: match[3], blank: !!match[4], key: headers.get("dense-key") ?? undefined } : undefined;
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
 * Whether the server has refused a navigation's offer because another site may have caused it.
 * @param {Headers} headers of a response
 */
export const isForeign = (headers) => headers.get(SESSION_FIELD) === "foreign";

/**
 * Whether the server has answered a navigation with nothing, expecting the browser to ask by itself.
 * @param {Headers} headers of a response
 */
export const isUnasked = (headers) => headers.get(SESSION_FIELD) === "unasked";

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
  for (const name of [SESSION_FIELD, "dense-key", "content-encoding", "content-length", "x-accel-expires"]) restored.delete(name);
  return restored;
}

/**
 * A worker cannot read a redirect, so the server sends it as an empty success.
 * @param {Response} response
 * @returns {Response | undefined} the redirect that it stands for, if any
 */
export function redirectIn({ headers, url }) {
  const status = Number(headers.get("dense-redirect"));
  if (!status) return;
  // A field's value is bytes, which the browser would escape one by one.
  const target = `${headers.get("location")}`.replace(/[\x80-\xff]/g, (byte) => `%${byte.charCodeAt(0).toString(16).toUpperCase()}`);
  const restored = restore(headers);
  restored.set("location", new URL(target, url).href);
  return new Response(null, { status, headers: restored });
}
