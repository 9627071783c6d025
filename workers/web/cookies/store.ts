import type { StoredCookie } from "./format.ts";

/** A writer holds a store's lock for milliseconds. One that was killed holds it for ever. */
export const STALE_LOCK_MS = 2000;

/** Where a route's cookies are. Other threads read and write it at the same time. */
export interface CookieStore {
  /** What the log calls it. */
  readonly name: string;
  /** Its cookies, or undefined if it has not changed since the last call. */
  readIfChanged(): Promise<StoredCookie[] | undefined>;
  /** Replaces its cookies by what `change` makes of them. A store that cannot be read is left alone. */
  update(change: (cookies: StoredCookie[]) => StoredCookie[]): Promise<StoredCookie[]>;
}
