import { STATUS_CODES } from "node:http";
import type { Life } from "../life.ts";
import type { Credentials, HeaderList } from "../protocol.ts";
import type { Inbox } from "./inbox.ts";

export interface Outgoing {
  readonly url: URL;
  readonly method: string;
  /** By lower-case name. */
  readonly headers: ReadonlyMap<string, string>;
  readonly body: Uint8Array | undefined;
  readonly auth: Credentials | undefined;
  readonly http2: boolean;
  readonly life: Life;
}

export interface Incoming {
  readonly url: URL;
  readonly status: number;
  readonly statusText: string;
  /** With lower-case names, and an entry for each repeat. */
  readonly headers: HeaderList;
  readonly body: Inbox;
  readonly redirected?: boolean;
  /** Drops the body. */
  discard(): void;
}

/** Each of redirects, retries, authentication and cookies wraps one of these in another. */
export type Send = (request: Outgoing) => Promise<Incoming>;

export function incoming(
  url: URL,
  status: number,
  reason: string | undefined,
  fields: NodeJS.Dict<string | string[]>,
  body: Incoming["body"],
  discard: () => void,
): Incoming {
  const headers: HeaderList = [];
  for (const name in fields) {
    const values = fields[name] ?? [];
    if (typeof values === "string") headers.push([name, values]);
    else for (const value of values) headers.push([name, value]);
  }
  return { url, status, statusText: reason || (STATUS_CODES[status] ?? ""), headers, body, discard };
}

export function valuesOf({ headers }: Incoming, name: string): string[] {
  return headers.filter(([key]) => key === name).map(([, value]) => value);
}

export function withHeader(request: Outgoing, name: string, value: string): Outgoing {
  return { ...request, headers: new Map(request.headers).set(name, value) };
}
