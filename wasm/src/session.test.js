// Tests of the session code against the format's golden files, in Node.

import assert from "node:assert/strict";
import { readFileSync, readdirSync } from "node:fs";
import { test } from "node:test";
import { serialize } from "node:v8";
import { gunzipSync } from "node:zlib";
import { Decoder } from "./decoder.js";
import { parseReply, redirectIn } from "./protocol.js";
import { Session } from "./session.js";
import { Decoders } from "./states.js";

const ID = "A".repeat(22);
const goldens = new URL("../../encoding/testdata/v1/", import.meta.url);
const KEY = "AAECAwQFBgcICQoLDA0ODw";
const [blank, primed] = ["blank", "decoder"].map((name) => WebAssembly.compile(readFileSync(new URL(`../assets/${name}.wasm`, import.meta.url))));

async function primedState() {
  const decoder = new Decoder(await WebAssembly.instantiate(await primed));
  decoder.load();
  return decoder.save();
}

/** Reads records in which "file:" names one of the format's golden files, and "base64:" stands before bytes. */
const storedForm = (name) =>
  JSON.parse(readFileSync(new URL(`../testdata/${name}.json`, import.meta.url), "utf8"), (_, value) => {
    const [, kind, rest] = (typeof value === "string" && /^(file|base64):(.*)/.exec(value)) || [];
    return kind === "file" ? golden(rest) : kind ? new Uint8Array(Buffer.from(rest, "base64")) : value;
  });

/** @param {string} name */
function golden(name) {
  const bytes = readFileSync(new URL(name, goldens));
  return new Uint8Array(name.endsWith(".gz") ? gunzipSync(bytes) : bytes);
}

/** @param {Record<string, unknown>} records which the session's store reads and writes */
function sessionOver(records = {}, dropped) {
  const store = {
    read: async (/** @type {string[]} */ ...keys) => keys.map((key) => structuredClone(records[key])),
    write: async (/** @type {object} */ changes) => Object.assign(records, structuredClone(changes)),
  };
  return new Session(new Decoders(blank, primedState), /** @type {any} */ (store), dropped).load();
}

/**
 * @param {Session} session
 * @param {string} reply the value of Dense-Session
 * @param {Uint8Array} wire
 * @param {{ticket?: import("./session.js").Ticket, cut?: () => number, key?: string}} [options] cut gives each chunk's length
 */
async function receive(session, reply, wire, { ticket = session.ticket("/", true, session.head), cut = () => Infinity, key } = {}) {
  const body = new ReadableStream({
    pull(controller) {
      const chunk = wire.subarray(0, cut());
      wire = wire.subarray(chunk.length);
      if (chunk.length) controller.enqueue(chunk);
      else controller.close();
    },
  });
  const frames = [];
  const headers = new Headers({ "dense-session": reply, ...(key && { "dense-key": key }) });
  for await (const frame of session.decode(ticket, headers, body.getReader())) frames.push(frame);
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

test("the stored forms of every version are still read", async () => {
  for (const [name, key] of [["journal-v1"], ["journal-v2"], ["journal-v2-sealed", KEY]]) {
    const records = storedForm(name);
    const session = await sessionOver(records);
    await step(session, 3, { key });
    assert.equal(session.figures.totals.responses, 3, name);
    await session.save();
    assert.deepEqual(Object.keys(records.journal), Object.keys(storedForm("journal-v2").journal), name);
    await step(await sessionOver(records), 4, { key });
  }
});

test("a sealed session can be offered without its key, and read only with it", async () => {
  for (const size of [Infinity, 1]) {
    const records = {};
    const session = await sessionOver(records);
    await step(session, 1, { key: KEY, cut: () => size, ticket: session.ticket("/private-address", true) });
    await session.save();
    const stored = serialize(records);
    const message = golden("session-1.dense").subarray(100, 120);
    const text = golden("session-1.txt").subarray(100, 120);
    for (const secret of [KEY, Buffer.from(KEY, "base64url"), "private-address", message, text]) assert.ok(!stored.includes(secret));

    for (const key of [undefined, "B".repeat(22)]) {
      const locked = await sessionOver(structuredClone(records));
      assert.equal(locked.head.name, "state1");
      assert.deepEqual(locked.figures.responses, []);
      await assert.rejects(step(locked, 2, { key }));
      assert.equal(locked.head, undefined);
    }
    await step(await sessionOver(records), 2, { key: KEY });
  }
});

test("a seed is stored, and leads to the same state again", async () => {
  for (const copies of [1, 100]) {
    const records = {};
    const session = await sessionOver(records);
    await session.seed({ id: ID, child: "seeded", blank: true }, new Uint8Array(Buffer.concat(Array(copies).fill(golden("session-1.txt")))));
    await session.save();
    const again = await sessionOver(records);
    await again.ready;
    const enter = async ({ head }) => (await new Decoders(blank).take(head, true)).save();
    assert.equal(again.head.name, "seeded");
    assert.deepEqual(await enter(again), await enter(session));
    assert.notDeepEqual(await enter(again), await enter({}));
  }
});

test("of several new sessions one is kept, without the addresses of the one before", async () => {
  const dropped = [];
  const session = await sessionOver({}, ({ id }) => dropped.push(id[0]));
  await step(session, 1, { ticket: session.ticket("/before", true) });
  const ticket = session.ticket("/after", false, session.head);
  for (const letter of "BCD") await receive(session, `${letter.repeat(22)}.state1`, golden("session-1.dense"), { ticket });
  assert.deepEqual([session.head.id[0], ...dropped], ["B", "A", "C", "D"]);
  assert.deepEqual(session.figures.responses.map(({ url }) => url), ["", "/after", "", ""]);
});

test("a redirect is restored with its bytes escaped", () => {
  const headers = new Headers({ "dense-redirect": "303", location: "caf\xc3\xa9", "referrer-policy": "origin" });
  const redirect = redirectIn({ headers, url: "https://example.com/a/b" });
  assert.deepEqual([redirect.status, redirect.headers.get("location"), redirect.headers.get("referrer-policy")], [303, "https://example.com/a/caf%C3%A9", "origin"]);
});

test("the first sibling to finish moves the session on", async () => {
  const session = await sessionOver();
  await step(session, 1);
  const ticket = session.ticket("/", false, session.head);
  await step(session, 2, { ticket });
  await step(session, 3);
  await step(session, 2, { ticket }, "second");
  await step(session, 2, { ticket }, "");
  await step(session, 4);
  assert.equal(session.head?.name, "state4");
});

test("a response under way does not revive an ended session", async () => {
  const session = await sessionOver();
  const ticket = session.ticket("/", false, session.head);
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
  assert.deepEqual(parse(`${ID}.ab-_09`), { id: ID, base: undefined, child: "ab-_09", blank: false, key: undefined });
  assert.deepEqual(parse("abcdef.;c=b"), { id: undefined, base: "abcdef", child: undefined, blank: true, key: undefined });
  for (const value of ["", "end", "abcde.", "abcdef.abcdefg", `${ID}A.`, ".;c=dletdc", "., ."]) assert.equal(parse(value), undefined, value);
});
