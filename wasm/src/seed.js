// Begins the first session from the page that the visitor is reading, so that
// the first dense page is already small.

import { webkit } from "./lifetime.js";
import { BLANK, SESSION_FIELD, offerOf, parseReply } from "./protocol.js";
import { ask, getSession, network, worker } from "./site.js";

/** The longest page that the server seeds from. */
const MAX_PAGE = 1 << 20;
/** The worker's installation waits this long for a seed. */
const PATIENCE_MS = 5000;

/** @returns {Promise<ArrayBuffer | undefined>} the latest page, if the browser's cache gives it up */
async function cachedPage() {
  // WebKit would ask the server for it again.
  if (webkit) return;
  try {
    const [page] = await worker.clients.matchAll({ includeUncontrolled: true });
    const response = await network(page.url, { cache: "only-if-cached", mode: "same-origin" });
    const text = await response.arrayBuffer();
    if (response.ok && text.byteLength <= MAX_PAGE) return text;
  } catch {
    // It is not there.
  }
}

/** It may fail, and the session then begins from the first dense response. */
export async function seed() {
  const session = await getSession();
  if (session.head) return;
  // Without a name, the server sends the page that the browser offers as a dictionary.
  const headers = new Headers({ [SESSION_FIELD]: offerOf(undefined) + BLANK });
  const cached = await cachedPage();
  if (cached) headers.set("dense-seed", `:${btoa(String.fromCharCode(...new Uint8Array(await crypto.subtle.digest("SHA-256", cached))))}:`);
  const response = await ask("seed", { headers, redirect: "manual", signal: AbortSignal.timeout(PATIENCE_MS) });
  const reply = parseReply(response.headers);
  const text = response.status === 204 ? cached : await response.arrayBuffer();
  if (!reply || !text) return;
  await session.seed(reply, new Uint8Array(text));
  await session.save();
}
