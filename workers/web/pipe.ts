import { WebError } from "./errors.ts";
import type { Received, WebSocketEnd } from "./protocol.ts";

/** The host's end of a reply's body, a socket or a WebSocket. It closes with the life that it was opened with. */
export interface Pipe {
  read(): Promise<Received>;
  write?(data: Uint8Array | string): Promise<void>;
  end?(how: Partial<WebSocketEnd>): Promise<void>;
}

export interface Opened<Head> {
  readonly head: Head;
  /** All that there is to read, in place of a pipe. */
  readonly whole?: Uint8Array | string | undefined;
  readonly pipe?: Pipe | undefined;
}

export const CLOSED = new WebError("WWW CONNECT", "the connection is closed");
/** A socket's orderly end, with nothing left to read. */
export const FINISHED = new WebError("WWW CONNECT", "the other side has closed the connection");
