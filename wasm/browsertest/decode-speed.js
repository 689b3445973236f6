// A worker that times the decoder on one visit. It is given the messages'
// lengths, and answers with the milliseconds of the fastest pass.

import { Decoder } from "../src/decoder.js";

const PASSES = 8;

const instance = WebAssembly.instantiateStreaming(fetch("/_dense/decoder.wasm"));

onmessage = async (/** @type {MessageEvent<{url: string, lengths: number[]}>} */ { data }) => {
  const decoder = new Decoder((await instance).instance);
  const wire = new Uint8Array(await (await fetch(data.url)).arrayBuffer());
  let ms = Infinity;
  let plain = 0;
  for (let pass = 0; pass < PASSES; pass++) {
    decoder.load();
    plain = 0;
    let at = 0;
    const start = performance.now();
    for (const length of data.lengths) {
      decoder.begin();
      for (const frame of decoder.push(wire.subarray(at, (at += length)))) plain += frame.length;
    }
    ms = Math.min(ms, performance.now() - start);
  }
  postMessage({ ms, plain });
};
