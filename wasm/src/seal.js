// Seals what is stored of a session with the server's key, by AES-GCM.

const NONCE_SIZE = 12;
const name = "AES-GCM";

/** @typedef {Uint8Array<ArrayBuffer>} Bytes */

/** @param {string} key in base64url */
function importKey(key) {
  const bytes = Uint8Array.from(atob(key.replaceAll("-", "+").replaceAll("_", "/")), (char) => char.charCodeAt(0));
  return crypto.subtle.importKey("raw", bytes, name, false, ["encrypt", "decrypt"]);
}

/** @param {Bytes[]} parts */
export function join(parts) {
  const whole = new Uint8Array(parts.reduce((size, part) => size + part.length, 0));
  parts.reduce((at, part) => (whole.set(part, at), at + part.length), 0);
  return whole;
}

/**
 * @param {string} key
 * @param {Bytes} plain
 * @returns {Promise<Bytes>} a random nonce, then the ciphertext
 */
export async function seal(key, plain) {
  const iv = crypto.getRandomValues(new Uint8Array(NONCE_SIZE));
  return join([iv, new Uint8Array(await crypto.subtle.encrypt({ name, iv }, await importKey(key), plain))]);
}

/**
 * @param {string} key
 * @param {Bytes} sealed
 * @returns {Promise<Bytes>} rejected if the key is another, or the bytes are damaged
 */
export const unseal = async (key, sealed) =>
  new Uint8Array(await crypto.subtle.decrypt({ name, iv: sealed.subarray(0, NONCE_SIZE) }, await importKey(key), sealed.subarray(NONCE_SIZE)));
