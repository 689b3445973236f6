// States, and the decoders that are brought into them.
//
// A state is a pure function of the messages on its path. So most states are
// kept as their parent plus one message, a few kilobytes, and only now and then
// as a snapshot of a megabyte or more.

import { Decoder } from "./decoder.js";

/**
 * @typedef {object} State
 * @property {string} id of its session
 * @property {string} name
 * @property {number} backlog the work of replaying it from the nearest snapshot, in plain bytes
 * @property {Uint8Array} [snapshot] set in place of parent and wire
 * @property {State} [parent] absent for the initial state
 * @property {Uint8Array[]} [wire] the message that leads here from parent
 */

/** Lends out decoders. Each response needs its own, as it may stall half way. */
export class Decoders {
  #module;
  /**
   * The last decoder given back. Page after page, it is already in the next base.
   * @type {{decoder: Decoder, state?: State} | undefined}
   */
  #idle;
  /**
   * The last state that had to be replayed, so that its other children need not.
   * @type {{state: State, snapshot: Uint8Array} | undefined}
   */
  #replayed;

  /** @param {Promise<WebAssembly.Module>} module */
  constructor(module) {
    this.#module = module;
  }

  /**
   * @param {State | undefined} state
   * @param {boolean} [once] no other response is expected against this state
   * @returns {Promise<Decoder>} a decoder in that state
   */
  async take(state, once) {
    const idle = this.#idle;
    this.#idle = undefined;
    if (state && idle?.state === state) return idle.decoder;
    const decoder = idle?.decoder ?? new Decoder(await WebAssembly.instantiate(await this.#module));
    if (this.#enter(decoder, state) && state && !once) this.#replayed = { state, snapshot: decoder.save() };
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

  /**
   * @param {Decoder} decoder
   * @param {State | undefined} state
   * @returns {boolean} whether it took a replay
   */
  #enter(decoder, state) {
    const snapshot = state === this.#replayed?.state ? this.#replayed?.snapshot : state?.snapshot;
    if (snapshot || !state?.wire) {
      decoder.load(snapshot);
      return false;
    }
    this.#enter(decoder, state.parent);
    decoder.begin();
    for (const chunk of state.wire) Array.from(decoder.push(chunk));
    return true;
  }
}
