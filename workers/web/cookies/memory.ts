import { setTimeout as sleep } from "node:timers/promises";
import type { StoredCookie } from "./format.ts";
import { type CookieStore, STALE_LOCK_MS } from "./store.ts";

/** The numbers at the start. The two lengths are those of the two pages. */
const [VERSION, LOCK, TICKETS, LENGTHS] = [0, 1, 2, 3];
const NUMBERS = 5;
const HEAD_BYTES = NUMBERS * Int32Array.BYTES_PER_ELEMENT;
const PAGE_BYTES = 4 * 2 ** 20;

/** The system gives no memory for the part that is never written. */
export const COOKIE_MEMORY_BYTES: number = HEAD_BYTES + 2 * PAGE_BYTES;

/**
 * The cookies of a route without a file, in memory that its threads share and that outlasts each of them. A thread can
 * be ended at any point, so a new version goes to the page that is not in use, and one atomic step puts it in force.
 */
export class CookieMemory implements CookieStore {
  readonly name = "the route's cookies";
  readonly #memory: SharedArrayBuffer;
  readonly #numbers: Int32Array;
  #seen = 0;

  constructor(memory: SharedArrayBuffer) {
    this.#memory = memory;
    this.#numbers = new Int32Array(memory, 0, NUMBERS);
  }

  get isUntouched(): boolean {
    return this.#version === 0;
  }

  async readIfChanged(): Promise<StoredCookie[] | undefined> {
    return this.#version === this.#seen ? undefined : this.#read();
  }

  async update(change: (cookies: StoredCookie[]) => StoredCookie[]): Promise<StoredCookie[]> {
    const ticket = await this.#acquire();
    try {
      let cookies = change(this.#read());
      // The oldest go first.
      while (Buffer.byteLength(JSON.stringify(cookies)) > PAGE_BYTES) {
        cookies = cookies.slice(Math.ceil(cookies.length / 10));
      }
      const next = (this.#seen + 1) | 0;
      Atomics.store(this.#numbers, LENGTHS + (next & 1), this.#page(next).write(JSON.stringify(cookies)));
      this.#seen = Atomics.store(this.#numbers, VERSION, next);
      return cookies;
    } finally {
      Atomics.compareExchange(this.#numbers, LOCK, ticket, 0);
    }
  }

  get #version(): number {
    return Atomics.load(this.#numbers, VERSION);
  }

  #page(version: number): Buffer {
    return Buffer.from(this.#memory, HEAD_BYTES + (version & 1) * PAGE_BYTES, PAGE_BYTES);
  }

  /** A page is written again only after a later version, so a reading is whole if none has come meanwhile. */
  #read(): StoredCookie[] {
    for (;;) {
      this.#seen = this.#version;
      const length = Atomics.load(this.#numbers, LENGTHS + (this.#seen & 1));
      const text = this.#page(this.#seen).toString("utf8", 0, length);
      if (this.#version === this.#seen) return JSON.parse(text || "[]");
    }
  }

  async #acquire(): Promise<number> {
    const ticket = Atomics.add(this.#numbers, TICKETS, 2) | 1;
    for (let [holder, since] = [0, 0]; ; await sleep(1)) {
      const expected = holder !== 0 && performance.now() - since > STALE_LOCK_MS ? holder : 0;
      const found = Atomics.compareExchange(this.#numbers, LOCK, expected, ticket);
      if (found === expected) return ticket;
      if (found !== holder) [holder, since] = [found, performance.now()];
    }
  }
}
