import { Cookie, CookieJar } from "tough-cookie";
import { messageOf } from "../../../src/errors.ts";
import type { Warn } from "../errors.ts";
import { CookieFile } from "./file.ts";
import { isCookie, type StoredCookie } from "./format.ts";
import type { CookieStore } from "./store.ts";

const MOST_COOKIES = 1000;
const LONGEST_COOKIE = 4096;
const LONGEST_LIFE_MS = 400 * 86_400_000;

/** A route's cookies: those of its store, overlaid with those that have not been written there. */
export class Cookies {
  readonly #store: CookieStore;
  readonly #warn: Warn;
  #saved: StoredCookie[] = [];
  /** An expired cookie stays here until it has removed its namesake in the store. */
  #unsaved: StoredCookie[] = [];
  #jar = new CookieJar();
  #turn: Promise<void> = Promise.resolve();
  #complaint: string | undefined;

  /** A string is the path of a cookie file. */
  constructor(store: string | CookieStore, warn: Warn) {
    this.#store = typeof store === "string" ? new CookieFile(store) : store;
    this.#warn = warn;
  }

  async headerFor(url: URL): Promise<string> {
    await this.#withStore(async (store) => {
      const saved = await store.readIfChanged();
      if (saved) this.#rebuild(saved);
    });
    return this.#jar.getCookieStringSync(url.href);
  }

  /** Resolves once they are in the store, so that the plugin's next request has them on any thread. */
  async keep(url: URL, headers: readonly string[]): Promise<void> {
    const accepted = headers
      .filter((header) => header.length <= LONGEST_COOKIE)
      .flatMap((header) => this.#jar.setCookieSync(header, url.href, { ignoreError: true }) ?? []);
    this.#unsaved = newest([...this.#unsaved, ...accepted.map(toStored).filter(isCookie)]).slice(-MOST_COOKIES);
    this.#rebuild(this.#saved);
    await this.#withStore(async (store) => {
      const batch = new Set(this.#unsaved);
      if (batch.size === 0) return;
      const saved = await store.update((cookies) => merged(cookies, [...batch]));
      this.#unsaved = this.#unsaved.filter((cookie) => !batch.has(cookie));
      this.#complaint = undefined;
      this.#rebuild(saved);
    });
  }

  #rebuild(saved: StoredCookie[]): void {
    this.#saved = saved;
    this.#jar = new CookieJar();
    for (const { name, value, domain, path, hostOnly, secure, expires } of merged(saved, this.#unsaved)) {
      const cookie = new Cookie({
        key: name,
        value,
        domain,
        path,
        hostOnly,
        secure,
        expires: expires ? new Date(expires) : "Infinity",
      });
      void this.#jar.store.putCookie(cookie);
    }
  }

  /** Takes turns, so that an older reading never replaces a newer one. Trouble with a file fails no request. */
  #withStore(work: (store: CookieStore) => Promise<void>): Promise<void> {
    this.#turn = this.#turn
      .then(() => work(this.#store))
      .catch((error: unknown) => {
        const complaint = messageOf(error).replace(/\.[\w-]+\.tmp/g, "");
        if (complaint !== this.#complaint) {
          this.#warn(
            `cannot use ${this.#store.name}: ${complaint}. It is left as it is, and cookies stay in memory until it is mended or removed`,
          );
        }
        this.#complaint = complaint;
      });
    return this.#turn;
  }
}

const isAlive = ({ expires }: StoredCookie): boolean => expires === null || Date.parse(expires) > Date.now();

/** The last of each name, domain and path, in the order in which they were last set. */
function newest(cookies: StoredCookie[]): StoredCookie[] {
  const byPlace = new Map<string, StoredCookie>();
  for (const cookie of cookies) {
    const place = `${cookie.domain};${cookie.path};${cookie.name}`;
    byPlace.delete(place);
    byPlace.set(place, cookie);
  }
  return [...byPlace.values()];
}

function merged(older: StoredCookie[], newer: StoredCookie[]): StoredCookie[] {
  return newest([...older, ...newer])
    .filter(isAlive)
    .slice(-MOST_COOKIES);
}

function toStored(cookie: Cookie): StoredCookie {
  const { key: name, value, domain, path, hostOnly, secure } = cookie;
  const end = Math.max(0, Math.min(cookie.expiryTime() ?? 0, Date.now() + LONGEST_LIFE_MS));
  const expires = cookie.isPersistent() ? new Date(end).toISOString() : null;
  return { name, value, domain: domain ?? "", path: path ?? "/", hostOnly: hostOnly ?? true, secure, expires };
}
