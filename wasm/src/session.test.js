// Tests of the session code against the format's golden files, in Node.

import assert from "node:assert/strict";
import { readFileSync, readdirSync } from "node:fs";
import { test } from "node:test";
import { gunzipSync } from "node:zlib";
import { parseReply } from "./protocol.js";
import { Session } from "./session.js";
import { Decoders } from "./states.js";

const ID = "A".repeat(22);
const goldens = new URL("../../encoding/testdata/v1/", import.meta.url);
const module = WebAssembly.compile(readFileSync(new URL("../assets/decoder.wasm", import.meta.url)));

/** @param {string} name */
function golden(name) {
  const bytes = readFileSync(new URL(name, goldens));
  return new Uint8Array(name.endsWith(".gz") ? gunzipSync(bytes) : bytes);
}

/** @param {Record<string, unknown>} records which the session's store reads and writes */
function sessionOver(records = {}) {
  const store = {
    read: async (/** @type {string[]} */ ...keys) => keys.map((key) => structuredClone(records[key])),
    write: async (/** @type {object} */ changes) => Object.assign(records, structuredClone(changes)),
  };
  return new Session(new Decoders(module), /** @type {any} */ (store)).load();
}

/**
 * @param {Session} session
 * @param {string} reply the value of Dense-Session
 * @param {Uint8Array} wire
 * @param {{ticket?: import("./session.js").Ticket, cut?: () => number}} [options] cut gives each chunk's length
 */
async function receive(session, reply, wire, { ticket = session.ticket("/", true), cut = () => Infinity } = {}) {
  const body = new ReadableStream({
    pull(controller) {
      const chunk = wire.subarray(0, cut());
      wire = wire.subarray(chunk.length);
      if (chunk.length) controller.enqueue(chunk);
      else controller.close();
    },
  });
  const frames = [];
  for await (const frame of session.decode(ticket, new Headers({ "dense-session": reply }), body.getReader())) frames.push(frame);
  return new Uint8Array(Buffer.concat(frames));
}

/**
 * Receives the nth message of the golden session, and checks its text.
 * @param {Session} session
 * @param {number} n
 * @param {Parameters<typeof receive>[3]} [options]
 */
async function step(session, n, options, child = `state${n}`) {
  const plain = await receive(session, `${n === 1 ? ID : `state${n - 1}`}.${child}`, golden(`session-${n}.dense`), options);
  assert.deepEqual(plain, golden(`session-${n}.txt`));
}

test("messages decode however the network cuts them", async () => {
  const session = await sessionOver();
  const names = readdirSync(goldens).filter((name) => /^(?!session-).*\.dense$/.test(name));
  assert.ok(names.length > 5);
  let seed = 1;
  for (const name of names) {
    for (const longest of [3, 50, 100_000]) {
      const cut = () => 1 + ((seed = (seed * 48271) % 0x7fffffff) % longest);
      assert.deepEqual(await receive(session, ".", golden(name), { cut }), golden(name.replace(".dense", ".txt")), name);
    }
  }
});

test("invalid messages fail", async () => {
  const session = await sessionOver();
  const names = readdirSync(new URL("invalid", goldens)).filter((name) => name.endsWith(".dense"));
  assert.ok(names.length > 5);
  for (const name of names) await assert.rejects(receive(session, ".", golden(`invalid/${name}`)), /dense: /, name);
});

test("a session can be stored and taken up after every message", async () => {
  // Small chunks use up the backlog, so they turn every state into a snapshot.
  for (const size of [Infinity, 1]) {
    /** @type {Record<string, unknown>} */
    const records = {};
    for (const n of [1, 2, 3, 4]) {
      const session = await sessionOver(records);
      await step(session, n, { cut: () => size });
      await session.save();
      if (n === 1) assert.equal(records.snapshot !== undefined, size === 1);
    }
  }
});

test("the stored form of version 1 is still read and written", async () => {
  const text = readFileSync(new URL("../testdata/journal-v1.json", import.meta.url), "utf8");
  const parse = () => JSON.parse(text, (_, value) => (/^file:/.test(value) && !Array.isArray(value) ? golden(value.slice(5)) : value));
  const records = parse();
  const session = await sessionOver(records);
  await step(session, 3);
  await session.save();
  const { journal } = parse();
  assert.deepEqual(Object.keys(records.journal), Object.keys(journal));
  assert.deepEqual(records.journal.steps[1], journal.steps[1]);
  assert.equal(records.journal.figures.totals.responses, 3);
});

test("the first sibling to finish moves the session on", async () => {
  const session = await sessionOver();
  await step(session, 1);
  const ticket = session.ticket("/", false);
  await step(session, 2, { ticket });
  await step(session, 3);
  await step(session, 2, { ticket }, "second");
  await step(session, 2, { ticket }, "");
  await step(session, 4);
  assert.equal(session.head?.name, "state4");
});

test("a response under way does not revive an ended session", async () => {
  const session = await sessionOver();
  const ticket = session.ticket("/", false);
  session.end();
  await step(session, 1, { ticket });
  assert.equal(session.head, undefined);
  assert.deepEqual(session.figures.responses, []);
});

test("a cut body leaves the session, and a damaged one drops it", async () => {
  const session = await sessionOver();
  await step(session, 1);
  const wire = golden("session-2.dense");
  await assert.rejects(receive(session, "state1.state2", wire.subarray(0, -1)));
  assert.equal(session.head?.name, "state1");
  wire[wire.length - 1] ^= 1;
  await assert.rejects(receive(session, "state1.state2", wire));
  assert.equal(session.head, undefined);
});

test("only well-formed replies parse", () => {
  const parse = (/** @type {string} */ value) => parseReply(new Headers({ "dense-session": value }));
  assert.deepEqual(parse(`${ID}.ab-_09`), { id: ID, base: undefined, child: "ab-_09" });
  assert.deepEqual(parse("abcdef."), { id: undefined, base: "abcdef", child: undefined });
  for (const value of ["", "end", "abcde.", "abcdef.abcdefg", `${ID}A.`, ".;c=dletdc", "., ."]) assert.equal(parse(value), undefined, value);
});
