import { randomUUID } from "node:crypto";
import { mkdir, open, readFile, rename, rmdir, stat, unlink } from "node:fs/promises";
import { setTimeout as sleep } from "node:timers/promises";
import { formatCookies, parseCookies, type StoredCookie } from "./format.ts";
import { type CookieStore, STALE_LOCK_MS } from "./store.ts";

/** A cookie file, which other threads and processes read and write at the same time. */
export class CookieFile implements CookieStore {
  readonly name: string;
  #seen: string | undefined;

  constructor(path: string) {
    this.name = path;
  }

  async readIfChanged(): Promise<StoredCookie[] | undefined> {
    const status = await stat(this.name, { bigint: true }).catch(unless("ENOENT"));
    const stamp = status ? `${status.ino} ${status.size} ${status.ctimeNs}` : "none";
    if (stamp === this.#seen) return undefined;
    const cookies = await this.#read();
    this.#seen = stamp;
    return cookies;
  }

  async update(change: (cookies: StoredCookie[]) => StoredCookie[]): Promise<StoredCookie[]> {
    const lock = `${this.name}.lock`;
    await acquire(lock);
    try {
      const before = await this.#read();
      const after = change(before);
      if (formatCookies(after) !== formatCookies(before)) await this.#replace(formatCookies(after));
      return after;
    } finally {
      await rmdir(lock).catch(unless("ENOENT"));
    }
  }

  async #read(): Promise<StoredCookie[]> {
    return parseCookies((await readFile(this.name, "utf8").catch(unless("ENOENT"))) ?? "");
  }

  /** A reader, or a restart after a power cut, finds the old file or the new one and never a part. */
  async #replace(text: string): Promise<void> {
    const draft = `${this.name}.${randomUUID()}.tmp`;
    try {
      // Opened for synchronous writes, because Node's permission model has no fsync.
      const handle = await open(draft, "as", 0o600);
      await handle.writeFile(text).finally(() => handle.close());
      await rename(draft, this.name);
    } catch (error) {
      await unlink(draft).catch(() => {});
      throw error;
    }
  }
}

async function acquire(lock: string): Promise<void> {
  while (!(await mkdir(lock).then(() => true, unless("EEXIST")))) {
    const held = await stat(lock).catch(unless("ENOENT"));
    if (held && Math.abs(Date.now() - held.mtimeMs) > STALE_LOCK_MS) await rmdir(lock).catch(unless("ENOENT"));
    else await sleep(2 + Math.random() * 10);
  }
}

function unless(code: string): (error: NodeJS.ErrnoException) => undefined {
  return (error) => {
    if (error.code !== code) throw error;
  };
}
