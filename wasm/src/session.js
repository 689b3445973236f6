// One client's session with one site. The service worker and the Firefox
// extension both use it.

import { DecodeError } from "./decoder.js";
import { noFigures, withFigure } from "./figures.js";
import { fromRecords, pathTo, toRecords } from "./journal.js";
import { SESSION_FIELD, offerOf, parseReply } from "./protocol.js";

/** @import {Decoders, State} from "./states.js" */
/** @import {Store} from "./store.js" */

/** Past this backlog a state becomes a snapshot. It trades writing against a cold start's replay. */
const MAX_BACKLOG = 256 << 10;
/** What each chunk adds to a backlog besides its bytes, so that tiny messages are bounded too. */
const CHUNK_COST = 4 << 10;
/** How many past heads a response may still be encoded against. */
const MAX_RECENT = 8;
/** After this many failures in a row, something on the way is breaking dense, and offers pause. */
const MAX_FAILURES = 3;
const PAUSE_MS = 60 * 60 * 1000;
/** The bytes of a session field's name and punctuation in HTTP/1.1. */
const FIELD_OVERHEAD = SESSION_FIELD.length + 4;

/**
 * What a session held when a request left, which is all that its response may rely on.
 * @typedef {object} Ticket
 * @property {string} url
 * @property {boolean} navigation
 * @property {State | undefined} head
 * @property {(State | undefined)[]} known
 * @property {number} epoch
 */

export class Session {
  /**
   * The state to offer.
   * @type {State | undefined}
   */
  head;
  /**
   * The latest head that has reached storage.
   * @type {State | undefined}
   */
  stored;
  figures = noFigures();
  /** Set by an owner that has no module to decode with. */
  disabled = false;

  #decoders;
  #store;
  /**
   * A navigation's offer is set in advance, so it can lag behind the head.
   * @type {State[]}
   */
  #recent = [];
  /** Counts the endings, so that a response under way cannot revive an ended session. */
  #epoch = 0;
  #failures = 0;
  #pausedUntil = 0;
  #dirty = false;
  #saving = Promise.resolve();

  /**
   * @param {Decoders} decoders
   * @param {Store} [store] without one, the session lives in memory only
   */
  constructor(decoders, store) {
    this.#decoders = decoders;
    this.#store = store;
  }

  /** Takes up the stored session, if there is one that this version can read. */
  async load() {
    const [journal, snapshot] = (await this.#store?.read("journal", "snapshot")) ?? [];
    const contents = fromRecords(journal, snapshot);
    if (contents) {
      this.head = this.stored = contents.head;
      this.#recent = pathTo(this.head);
      this.figures = contents.figures;
      this.#pausedUntil = contents.pausedUntil;
    }
    return this;
  }

  /** Brings a decoder into the head state, for a response that is on its way. */
  async warm() {
    const { head } = this;
    try {
      this.#decoders.give(await this.#decoders.take(head, true), head);
    } catch {
      // The response will meet the same failure, and deal with it.
    }
  }

  /** Whether to make no offers for now. */
  get paused() {
    return this.disabled || Date.now() < this.#pausedUntil;
  }

  /**
   * @param {string} url
   * @param {boolean} navigation
   * @returns {Ticket}
   */
  ticket(url, navigation) {
    return { url, navigation, head: this.head, known: [...this.#recent, this.stored], epoch: this.#epoch };
  }

  /**
   * Decodes a dense response, and learns from it once it is whole.
   * @param {Ticket} ticket
   * @param {Headers} headers
   * @param {ReadableStreamDefaultReader<Uint8Array>} reader of the body
   * @returns {AsyncGenerator<Uint8Array<ArrayBuffer>, void>} the plain bytes, frame by frame
   */
  async *decode(ticket, headers, reader) {
    let receiving = false;
    try {
      const reply = parseReply(headers);
      const base = reply?.base ? ticket.known.find((state) => state?.name === reply.base) : undefined;
      if (!reply || (reply.base && !base)) throw new DecodeError("dense: unknown base");
      const decoder = await this.#decoders.take(base);
      decoder.begin();

      const wire = [];
      let backlog = base?.backlog ?? 0;
      const fields = 2 * FIELD_OVERHEAD + offerOf(base).length + `${headers.get(SESSION_FIELD)}`.length;
      const figure = { url: reply.child ? ticket.url : "", navigation: ticket.navigation, plain: 0, wire: fields, decodeMs: 0 };
      for (;;) {
        receiving = true;
        const { value: chunk } = await reader.read();
        if (!chunk && decoder.ended) break;
        if (!chunk) throw new Error("dense: the body is cut short");
        receiving = false;
        figure.wire += chunk.length;
        backlog += CHUNK_COST;
        if (backlog <= MAX_BACKLOG) wire.push(chunk.slice());
        let start = performance.now();
        for (const plain of decoder.push(chunk)) {
          figure.decodeMs += performance.now() - start;
          figure.plain += plain.length;
          backlog += plain.length;
          yield plain;
          start = performance.now();
        }
      }
      if (ticket.epoch !== this.#epoch) return;

      // Of responses that share a base, the first to finish moves the session on.
      const id = reply.id ?? base?.id;
      /** @type {State | undefined} */
      let child;
      if (id && reply.child && this.head === (base ?? ticket.head)) {
        const form = backlog <= MAX_BACKLOG ? { backlog, parent: base, wire } : { backlog: 0, snapshot: decoder.save() };
        this.head = child = { id, name: reply.child, ...form };
        this.#recent = [...this.#recent, child].slice(-MAX_RECENT);
      }
      this.#decoders.give(decoder, child);
      this.figures = withFigure(this.figures, { ...figure, time: Date.now() });
      this.#failures = 0;
      this.#dirty = true;
    } catch (error) {
      // A broken connection says nothing against the session.
      if (!receiving) this.#fail(ticket);
      reader.cancel().catch(() => {});
      throw error;
    }
  }

  /** Forgets everything. Call save to delete it from storage too. */
  end() {
    this.#forget();
    this.#epoch++;
    this.figures = noFigures();
  }

  /**
   * Writes what has changed. It never fails: stored then stays behind head.
   * @returns {Promise<void>}
   */
  save() {
    return (this.#saving = this.#saving.then(async () => {
      if (!this.#dirty || !this.#store) return;
      this.#dirty = false;
      const { head, figures } = this;
      const epoch = this.#epoch;
      try {
        await this.#store.write(toRecords({ head, figures, pausedUntil: this.#pausedUntil }, this.stored));
        if (epoch === this.#epoch) this.stored = head;
      } catch {
        // A full disk takes no writes, but must not keep an ended session.
        if (!this.stored) await this.#store.destroy().catch(() => {});
      }
    }));
  }

  /** @param {Ticket} ticket */
  #fail(ticket) {
    if (this.head === ticket.head) this.#forget();
    if (++this.#failures >= MAX_FAILURES) this.#pausedUntil = Date.now() + PAUSE_MS;
    this.#dirty = true;
  }

  #forget() {
    this.head = this.stored = undefined;
    this.#recent = [];
    this.#decoders.clear();
    this.#dirty = true;
  }
}
