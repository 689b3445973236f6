// The stored form of a session: a small journal, rewritten after every
// response, and the snapshot that it starts from, rewritten only when that moves.
//
// Version 2 adds to version 1 the blank code, a first step that is plain text,
// and sealing: each step's bytes, the snapshot and the figures, one by one.

import { join, seal, unseal } from "./seal.js";

/** @import {State} from "./states.js" */
/** @import {Figures} from "./figures.js" */

/** A journal of a later version is ignored, and replaced by the next write. */
const VERSION = 2;

/**
 * @param {State | undefined} state
 * @returns {State[]} the states from its snapshot, or from the session's start, to it
 */
export const pathTo = (state) => (state ? [...pathTo(state.parent), state] : []);

/**
 * @param {{head?: State, figures: Figures, pausedUntil: number}} contents
 * @param {State | undefined} stored the head that storage holds now
 * @returns {Promise<Record<string, unknown>>} the records to write
 */
export async function toRecords({ head, figures, pausedUntil }, stored) {
  const path = pathTo(head);
  const key = head?.key;
  const steps = await Promise.all(
    path.map(async ({ name, backlog, wire, plain }) => ({ name, backlog, plain, wire: key && wire ? [await seal(key, join(wire))] : wire })),
  );
  const journal = {
    version: VERSION,
    id: head?.id,
    blank: head?.blank,
    sealed: !!key,
    steps,
    figures: key ? await seal(key, new TextEncoder().encode(JSON.stringify(figures))) : figures,
    pausedUntil,
  };
  if (stored && stored.key === key && pathTo(stored)[0] === path[0]) return { journal };
  const snapshot = path[0]?.snapshot;
  return { journal, snapshot: key && snapshot ? await seal(key, snapshot) : snapshot };
}

/**
 * Checks only the shape. The decoder finds damage to the bytes.
 * @param {any} journal
 * @returns {{head?: State} | undefined} a head that can be offered, but not entered before fill
 */
export function fromJournal(journal) {
  if (![1, VERSION].includes(journal?.version) || !Array.isArray(journal.steps)) return;
  if (!journal.sealed && !Array.isArray(journal.figures?.responses)) return;
  /** @type {State | undefined} */
  let head;
  for (const step of journal.steps) {
    const { name, backlog, wire, plain } = step ?? {};
    if (!/^[\w-]{22}\.[\w-]{6}$/.test(`${journal.id}.${name}`)) return;
    if (wire ? !Array.isArray(wire) || !wire.every(ArrayBuffer.isView) : head) return;
    head = { id: journal.id, blank: !!journal.blank, name, backlog, parent: head, wire, plain };
  }
  return { head };
}

/**
 * Gives the states of fromJournal their bytes.
 * @param {State | undefined} head
 * @param {any} journal
 * @param {any} snapshot
 * @param {string} [key] of a sealed journal
 * @returns {Promise<Figures>}
 */
export async function fill(head, journal, snapshot, key) {
  for (const state of pathTo(head)) {
    state.key = key;
    if (!state.wire) state.snapshot = key ? await unseal(key, snapshot) : new Uint8Array(snapshot.buffer, snapshot.byteOffset, snapshot.length);
    else if (key) state.wire = [await unseal(key, state.wire[0])];
  }
  return key ? JSON.parse(new TextDecoder().decode(await unseal(key, journal.figures))) : journal.figures;
}
