// States, and the decoders that are brought into them.
//
// A state is a pure function of the messages on its path. So most states are
// kept as their parent plus one message, a few kilobytes, and only now and then
// as a snapshot of a megabyte or more.

import { Decoder } from "./decoder.js";

/** @import {Bytes} from "./seal.js" */

/**
 * @typedef {object} State
 * @property {string} id of its session
 * @property {boolean} blank whether its session began from the blank state, rather than the primed one
 * @property {string} [key] what its session is sealed with in storage
 * @property {string} name
 * @property {number} backlog the work of replaying it from the nearest snapshot, in plain bytes
 * @property {Bytes} [snapshot] set in place of parent and wire
 * @property {State} [parent] absent for the initial state
 * @property {Bytes[]} [wire] the message that leads here from parent
 * @property {boolean} [plain] wire is the text that seeded the session, in one piece
 */

/** Lends out decoders. Each response needs its own, as it may stall half way. */
export class Decoders {
  #module;
  #primed;
  /**
   * The last decoder given back. Page after page, it is already in the next base.
   * @type {{decoder: Decoder, state?: State} | undefined}
   */
  #idle;
  /**
   * The last state that had to be replayed, so that its other children need not.
   * @type {{state: State, snapshot: Bytes} | undefined}
   */
  #replayed;

  /**
   * @param {Promise<WebAssembly.Module>} module
   * @param {() => Promise<Bytes>} [primed] gives the primed state, if the module's initial state is the blank one
   */
  constructor(module, primed) {
    this.#module = module;
    this.#primed = primed;
  }

  /**
   * @param {State | undefined} state
   * @param {boolean} blank which initial state lies behind it
   * @param {boolean} [once] no other response is expected against this state
   * @returns {Promise<Decoder>} a decoder in that state
   */
  async take(state, blank, once) {
    const idle = this.#idle;
    this.#idle = undefined;
    if (state && idle?.state === state) return idle.decoder;
    const decoder = idle?.decoder ?? new Decoder(new WebAssembly.Instance(await this.#module));

    const steps = [];
    let snapshot;
    for (let at = state; at && !(snapshot = at === this.#replayed?.state ? this.#replayed.snapshot : at.snapshot); at = at.parent) steps.unshift(at);
    decoder.load(snapshot ?? (blank ? undefined : await this.#primed?.()));
    for (const { wire = [], plain } of steps) {
      decoder.begin();
      if (plain) decoder.learn(wire[0]);
      else for (const chunk of wire) Array.from(decoder.push(chunk));
    }
    if (state && steps.length && !once) this.#replayed = { state, snapshot: decoder.save() };
    return decoder;
  }

  /**
   * @param {Decoder} decoder one that has not failed
   * @param {State} [state] the state that it is in, if that has a name
   */
  give(decoder, state) {
    if (state || !this.#idle) this.#idle = { decoder, state };
  }

  /** Lets go of everything that holds the text of past responses. */
  clear() {
    this.#idle = this.#replayed = undefined;
  }
}
