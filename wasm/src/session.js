// One client's session with one site. The service worker and the Firefox
// extension both use it.

import { DecodeError } from "./decoder.js";
import { noFigures, withFigure, withoutAddresses } from "./figures.js";
import { fill, fromJournal, pathTo, toRecords } from "./journal.js";
import { BLANK, SESSION_FIELD, offerOf, parseReply } from "./protocol.js";

/** @import {Reply} from "./protocol.js" */
/** @import {Bytes} from "./seal.js" */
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
 * @property {State} [head] the state that it offered
 * @property {(State | undefined)[]} known
 * @property {number} [epoch] absent if the response is to leave the session as it is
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
  #dropped;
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
   * Set while the stored session is sealed, and its key has not come.
   * @type {((key: string) => Promise<void>) | undefined}
   */
  #unlock;
  /** Settled once the stored session's states can be entered, or it is known that they cannot. */
  ready = Promise.resolve();

  /**
   * @param {Decoders} decoders
   * @param {Store} [store] without one, the session lives in memory only
   * @param {(state: {id: string, name: string}) => void} [dropped] hears of each session that the server may still hold, and need not
   */
  constructor(decoders, store, dropped) {
    this.#decoders = decoders;
    this.#store = store;
    this.#dropped = dropped;
  }

  /**
   * Takes up the stored session, if there is one that this version can read. It
   * returns as soon as there is an offer to make, and does the rest while that travels.
   */
  async load() {
    const [reading, snapshot] = ["journal", "snapshot"].map(async (name) => (await this.#store?.read(name))?.[0]);
    const journal = await reading;
    const contents = fromJournal(journal);
    if (!contents) return this;
    const head = (this.head = this.stored = contents.head);
    this.#recent = pathTo(head);
    this.#pausedUntil = journal.pausedUntil;

    /** @param {string} [key] */
    const open = async (key) => {
      try {
        const figures = await fill(head, journal, await snapshot, key);
        if (this.head !== head) return;
        if (key) this.figures = figures;
        const decoder = await this.#decoders.take(head, head?.blank ?? true, true);
        if (this.head === head) this.#decoders.give(decoder, head);
      } catch {
        if (this.head === head) this.#forget();
      }
    };
    if (journal.sealed) {
      this.#unlock = open;
    } else {
      this.figures = journal.figures;
      this.ready = open();
    }
    return this;
  }

  /**
   * Begins the session from a page that both sides hold.
   * @param {Reply} reply
   * @param {Bytes} text
   */
  async seed({ id, child: name, key }, text) {
    if (!id || !name) return;
    const decoder = await this.#decoders.take(undefined, true);
    decoder.learn(text);
    const form = text.length <= MAX_BACKLOG ? { backlog: text.length, wire: [text], plain: true } : { backlog: 0, snapshot: decoder.save() };
    this.#decoders.give(decoder, this.#advance({ id, name, key, blank: true, ...form }));
  }

  /** Whether to make no offers for now. */
  get paused() {
    return this.disabled || Date.now() < this.#pausedUntil;
  }

  /**
   * @param {string} url
   * @param {boolean} navigation
   * @param {State | undefined} head the state that the request offers
   * @returns {Ticket}
   */
  ticket(url, navigation, head) {
    return { url, navigation, head, known: [...this.#recent, this.stored], epoch: this.#epoch };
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
      await this.#prepare(ticket, reply);
      const decoder = await this.#decoders.take(base, reply.blank);
      decoder.begin();

      const wire = [];
      let backlog = base?.backlog ?? 0;
      const fields = 2 * FIELD_OVERHEAD + offerOf(base).length + (reply.blank ? BLANK.length : 0) + `${headers.get(SESSION_FIELD)}`.length;
      const figure = { navigation: ticket.navigation, plain: 0, wire: fields, decodeMs: 0 };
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
      if (ticket.epoch !== this.#epoch) return void this.#discard(reply);

      // Of responses that share a base, the first to finish moves the session on.
      const id = reply.id ?? base?.id;
      /** @type {State | undefined} */
      let child;
      if (id && reply.child && this.head === base) {
        const form = backlog <= MAX_BACKLOG ? { backlog, parent: base, wire } : { backlog: 0, snapshot: decoder.save() };
        child = this.#advance({ id, name: reply.child, blank: reply.blank, key: reply.key ?? base?.key, ...form });
      } else {
        this.#discard(reply);
      }
      this.#decoders.give(decoder, child);
      const url = reply.child && id === this.head?.id ? ticket.url : "";
      this.figures = withFigure(this.figures, { ...figure, url, time: Date.now() });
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
      await this.ready;
      if (!this.#dirty || !this.#store || this.#unlock) return;
      this.#dirty = false;
      const { head, figures } = this;
      try {
        await this.#store.write(await toRecords({ head, figures, pausedUntil: this.#pausedUntil }, this.stored));
        if (head?.id === this.head?.id) this.stored = head;
      } catch {
        // A full disk takes no writes, but must not keep an ended session.
        if (!this.stored) await this.#store.destroy().catch(() => {});
      }
    }));
  }

  /**
   * Acts on a reply before its body is decoded.
   * @param {Ticket} ticket
   * @param {Reply} reply
   */
  async #prepare({ head }, { base, key }) {
    if (!base) {
      // The server has refused the session, perhaps because another user has logged in.
      if (head && head.id === this.head?.id) this.#forget();
      return;
    }
    if (this.#unlock && key) this.ready = this.#unlock(key);
    else if (this.#unlock) throw new DecodeError("dense: no key");
    this.#unlock = undefined;
    await this.ready;
  }

  /** @param {State} state the new head */
  #advance(state) {
    this.#recent = [...this.#recent, state].slice(-MAX_RECENT);
    this.#dirty = true;
    return (this.head = state);
  }

  /** @param {Reply} reply one that will not be followed up, such as all but the first of several that begin a session */
  #discard({ id, child: name }) {
    if (id && name) this.#dropped?.({ id, name });
  }

  /** @param {Ticket} ticket */
  #fail(ticket) {
    if (this.head?.id === ticket.head?.id) this.#forget();
    if (++this.#failures >= MAX_FAILURES) this.#pausedUntil = Date.now() + PAUSE_MS;
    this.#dirty = true;
  }

  #forget() {
    if (this.head) this.#dropped?.(this.head);
    this.head = this.stored = this.#unlock = undefined;
    this.figures = withoutAddresses(this.figures);
    this.#recent = [];
    this.#decoders.clear();
    this.#dirty = true;
  }
}
