// Turns a dense response into the one that the page is given.

import { held, sleep } from "./lifetime.js";
import { restore } from "./protocol.js";
import { network } from "./site.js";
import { publish } from "./upkeep.js";

/** @import {Session, Ticket} from "./session.js" */

/** How far decoding runs ahead of a page that is slow to read. */
const READ_AHEAD = 1 << 20;
/** How long a fetch's header waits for the first frame. A stream may send none for minutes. */
const FIRST_FRAME_MS = 200;
/** How long an event keeps the worker running. Browsers punish events that never end. */
const HOLD_MS = 20_000;

const MAX_STATUS = 599;
const NO_BODY = [204, 205, 304];

/**
 * @param {Response} response an ordinary one
 * @param {Headers} [headers]
 * @returns {Response} the same as if the worker had made it, where a worker can
 */
export function remade(response, headers = response.headers) {
  const { status, statusText } = response;
  return status > MAX_STATUS ? response : new Response(NO_BODY.includes(status) ? null : response.body, { status, statusText, headers });
}

/**
 * A GET that fails to decode before its first byte is requested again, once and without an offer.
 * @param {FetchEvent} event
 * @param {Session} session
 * @param {Ticket} ticket
 * @param {Response} response a dense one
 * @returns {Promise<Response>}
 */
export async function decode(event, session, ticket, response) {
  const { request } = event;
  const { status, statusText, headers, body } = response;
  const repeatable = request.method === "GET";
  // Only the network can make a response with such a status. An earlier server may encode one.
  if (!body || status > MAX_STATUS) return repeatable ? network(request) : Response.error();
  let reader = body.getReader();
  let broken = false;
  reader.closed.catch(() => (broken = true));
  const frames = session.decode(ticket, headers, reader);

  /** @type {(value?: unknown) => void} */
  let finish = () => {};
  let cancelled = false;
  const cancel = () => {
    cancelled = true;
    finish();
    return reader.cancel();
  };
  const finished = held(new Promise((resolve) => (finish = resolve)), cancel);
  event.waitUntil(Promise.race([finished.then(() => publish()), sleep(HOLD_MS)]));

  // A connection that breaks would have failed the request without dense too.
  const mendable = () => repeatable && !broken && !cancelled;

  const first = frames.next();
  try {
    await (ticket.navigation ? first : Promise.race([first, sleep(FIRST_FRAME_MS)]));
  } catch {
    if (mendable()) {
      finish();
      return network(request);
    }
  }

  /** @type {() => Promise<{value?: Uint8Array | void}>} */
  let next = () => {
    next = async () => {
      next = () => frames.next();
      // Let the header and the first frame go out, so that the page parses while the rest is decoded.
      if (ticket.navigation) await sleep(0);
      return frames.next();
    };
    return first.catch(async (error) => {
      // The page has the header but no byte of the body, so a like body can stand in.
      const plain = mendable() && (await network(request));
      if (!plain || plain.status !== status || !plain.body) throw error;
      reader = plain.body.getReader();
      return (next = () => reader.read())();
    });
  };
  const stream = new ReadableStream(
    {
      async pull(controller) {
        try {
          const { value } = await next();
          if (value) return controller.enqueue(value);
          controller.close();
        } catch (error) {
          controller.error(error);
        }
        finish();
      },
      cancel,
    },
    new ByteLengthQueuingStrategy({ highWaterMark: READ_AHEAD }),
  );
  return new Response(stream, { status, statusText, headers: restore(headers) });
}
