// Drives the WebAssembly module, whose exports encoding/internal/wasmdecoder/main.go documents.

const HEADER_SIZE = 6;

// What the bytes being gathered in the module's input are.
const HEADER = 0;
const LENGTHS = 1;
const FRAME = 2;
const ENDED = 3;

/** The input is damaged, or belongs to a state that is not here. */
export class DecodeError extends Error {}

/** One instance of the module, and so one state and one message at a time. */
export class Decoder {
  /** @type {Record<string, (...values: number[]) => number>} */
  #wasm;
  /** The module never grows its memory, so one view serves throughout. */
  #memory;
  #stage = HEADER;
  #have = 0;
  #need = HEADER_SIZE;

  /** @param {WebAssembly.Instance} instance */
  constructor({ exports }) {
    this.#wasm = /** @type {any} */ (exports);
    this.#memory = new Uint8Array(/** @type {WebAssembly.Memory} */ (exports.memory).buffer);
  }

  /** @param {Uint8Array} [snapshot] the state to enter; the initial one if absent */
  load(snapshot) {
    if (snapshot) this.#call("load", this.#put(snapshot));
    else this.#call("reset");
  }

  /**
   * Enters the state that follows the blank one after a message with this text.
   * @param {Uint8Array} text
   */
  learn(text) {
    this.#call("learn", this.#put(text), Math.random() * 2 ** 31);
  }

  /** @returns {Uint8Array<ArrayBuffer>} a snapshot of the state */
  save() {
    return this.#copy("snapshot", this.#call("save"));
  }

  /** Prepares for a message. */
  begin() {
    this.#expect(HEADER, HEADER_SIZE);
  }

  /** Whether the message's last frame has been decoded. */
  get ended() {
    return this.#stage === ENDED;
  }

  /**
   * Takes the next bytes of the message, cut anywhere.
   * @param {Uint8Array} bytes
   * @returns {Generator<Uint8Array<ArrayBuffer>>} the checked plain bytes of each frame that they complete
   */
  *push(bytes) {
    while (bytes.length) {
      if (this.ended) throw new DecodeError("dense: bytes after the end");
      const part = bytes.subarray(0, this.#need - this.#have);
      this.#memory.set(part, this.#call("input") + this.#have);
      this.#have += part.length;
      bytes = bytes.subarray(part.length);
      if (this.#have < this.#need) return;

      if (this.#stage === HEADER) {
        this.#call("begin");
        this.#expect(LENGTHS, 1);
      } else if (this.#stage === LENGTHS) {
        const size = this.#call("frameSize", this.#have);
        if (size) this.#stage = FRAME;
        this.#need = size || this.#have + 1;
      } else {
        const plain = this.#copy("output", this.#call("frame", this.#have));
        this.#expect(this.#call("done") ? ENDED : LENGTHS, 1);
        if (plain.length) yield plain;
      }
    }
  }

  /**
   * @param {number} stage
   * @param {number} need
   */
  #expect(stage, need) {
    this.#stage = stage;
    this.#have = 0;
    this.#need = need;
  }

  /**
   * @param {Uint8Array} bytes for the snapshot area
   * @returns {number} their length
   */
  #put(bytes) {
    if (bytes.length > this.#call("snapshotLimit")) throw new DecodeError("dense: state too large");
    this.#memory.set(bytes, this.#call("snapshot"));
    return bytes.length;
  }

  /**
   * @param {string} area the export that gives the address
   * @param {number} length
   */
  #copy(area, length) {
    const address = this.#call(area);
    return this.#memory.slice(address, address + length);
  }

  /**
   * @param {string} name
   * @param {number[]} values
   */
  #call(name, ...values) {
    let result = -1;
    try {
      result = this.#wasm[name](...values);
    } catch {
      // A trap counts as a failure.
    }
    if (result < 0) throw new DecodeError(`dense: cannot decode (${name}: ${result})`);
    return result;
  }
}
