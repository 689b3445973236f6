// The stored form of a session: a small journal, rewritten after every
// response, and the snapshot that it starts from, rewritten only when that moves.

/** @import {State} from "./states.js" */
/** @import {Figures} from "./figures.js" */

/** A journal of any other version is ignored, and replaced by the next write. */
const VERSION = 1;

/**
 * @typedef {object} Contents
 * @property {State} [head]
 * @property {Figures} figures
 * @property {number} pausedUntil the time before which nothing is offered, in milliseconds since 1970
 */

/**
 * @param {State | undefined} state
 * @returns {State[]} the states from its snapshot, or from the session's start, to it
 */
export const pathTo = (state) => (state ? [...pathTo(state.parent), state] : []);

/**
 * @param {Contents} contents
 * @param {State | undefined} stored the head that storage holds now
 * @returns {Record<string, unknown>} the records to write
 */
export function toRecords({ head, figures, pausedUntil }, stored) {
  const path = pathTo(head);
  const steps = path.map(({ name, backlog, wire }) => ({ name, backlog, wire }));
  const journal = { version: VERSION, id: head?.id, steps, figures, pausedUntil };
  return stored && pathTo(stored)[0] === path[0] ? { journal } : { journal, snapshot: path[0]?.snapshot };
}

/**
 * Checks only the shape. The decoder finds damage to the bytes.
 * @param {any} journal
 * @param {any} snapshot
 * @returns {Contents | undefined}
 */
export function fromRecords(journal, snapshot) {
  if (journal?.version !== VERSION || !Array.isArray(journal.steps) || !Array.isArray(journal.figures?.responses)) return;
  /** @type {State | undefined} */
  let head;
  for (const step of journal.steps) {
    const state = { id: journal.id, name: step?.name, backlog: step?.backlog };
    if (!/^[\w-]{22}\.[\w-]{6}$/.test(`${state.id}.${state.name}`)) return;
    if (Array.isArray(step.wire) && step.wire.every(ArrayBuffer.isView)) head = { ...state, parent: head, wire: step.wire };
    else if (!head && snapshot instanceof Uint8Array) head = { ...state, snapshot };
    else return;
  }
  return { head, figures: journal.figures, pausedUntil: journal.pausedUntil };
}
