// A few named records in one IndexedDB database.

const TABLE = "records";

/** A database that another context blocks never answers, and pages must not wait on it. */
const TIMEOUT_MS = 4000;

/**
 * @template T
 * @param {(resolve: (value: T) => void, reject: (reason: unknown) => void) => void} start
 * @returns {Promise<T>}
 */
const timed = (start) =>
  new Promise((resolve, reject) => {
    setTimeout(reject, TIMEOUT_MS, new Error("dense: storage does not answer"));
    start(resolve, reject);
  });

/**
 * @template T
 * @param {IDBRequest<T>} request
 * @returns {Promise<T>}
 */
const outcome = (request) =>
  timed((resolve, reject) => {
    request.onsuccess = () => resolve(request.result);
    request.onerror = () => reject(request.error);
  });

export class Store {
  #name;
  /** @type {Promise<IDBDatabase> | undefined} */
  #connecting;

  /** @param {string} name of the database */
  constructor(name) {
    this.#name = name;
  }

  /**
   * @param {string[]} keys
   * @returns {Promise<any[]>} their values; none if storage fails, since every record can be done without
   */
  read(...keys) {
    return this.#table("readonly")
      .then((table) => Promise.all(keys.map((key) => outcome(table.get(key)))))
      .catch(() => []);
  }

  /**
   * Writes all the records or none.
   * @param {Record<string, unknown>} records
   * @returns {Promise<unknown>}
   */
  async write(records) {
    const table = await this.#table("readwrite");
    for (const [key, value] of Object.entries(records)) table.put(value, key);
    return timed((resolve, reject) => {
      table.transaction.oncomplete = resolve;
      table.transaction.onabort = () => reject(table.transaction.error);
    });
  }

  /** Deletes the database. */
  async destroy() {
    await outcome(indexedDB.deleteDatabase(this.#name));
  }

  /** @param {IDBTransactionMode} mode */
  async #table(mode) {
    const db = await (this.#connecting ??= this.#connect());
    return db.transaction(TABLE, mode, { durability: "relaxed" }).objectStore(TABLE);
  }

  /**
   * A connection serves the transactions that wait for it, which spares a worker
   * that has just started all but one opening. It outlives none of them, so nothing
   * here can block an upgrade or a deletion, or go stale when the site's data is cleared.
   */
  async #connect() {
    try {
      let db = await this.#open();
      if (!db.objectStoreNames.contains(TABLE)) {
        // Another version laid it out differently.
        db.close();
        await this.destroy();
        db = await this.#open();
      }
      setTimeout(() => db.close());
      return db;
    } finally {
      this.#connecting = undefined;
    }
  }

  async #open() {
    const request = indexedDB.open(this.#name);
    request.onupgradeneeded = () => request.result.createObjectStore(TABLE);
    return outcome(request);
  }
}
