import { once } from "node:events";
import {
  type ClientHttp2Session,
  type ClientHttp2Stream,
  connect,
  constants,
  type IncomingHttpHeaders,
} from "node:http2";
import type { Socket } from "node:net";
import { WebError } from "../errors.ts";
import type { Life } from "../life.ts";
import { type Incoming, incoming, type Outgoing } from "./exchange.ts";
import { Inbox } from "./inbox.ts";

const MOST_STREAMS = 100;
const IDLE_MS = 10_000;

/** The server says that it has not begun on the request, so any method may be sent again (RFC 9113, 8.7). */
export class Unprocessed extends WebError {}

/**
 * One HTTP/2 connection. It is not undici's, which drops the requests under way when a server says that it will take
 * no more: against nginx, every thousandth POST would be carried out and reported as failed.
 */
export class Http2Connection {
  readonly #session: ClientHttp2Session;
  readonly #socket: Socket;
  #streams = 0;
  #retired = false;
  #idle: NodeJS.Timeout | undefined;

  constructor(origin: string, socket: Socket) {
    this.#socket = socket;
    const settings = { enablePush: false, initialWindowSize: 256 * 1024 };
    // Each of its requests gets the error too.
    this.#session = connect(origin, { createConnection: () => socket, settings }).on("error", () => {});
    this.#session.once("connect", () => this.#session.destroyed || this.#session.setLocalWindowSize(4 * 1024 * 1024));
    this.#rest();
  }

  get hasRoom(): boolean {
    const { closed, destroyed, remoteSettings } = this.#session;
    if (this.#retired || closed || destroyed) return false;
    return (
      this.#streams < Math.min(MOST_STREAMS, remoteSettings.maxConcurrentStreams ?? MOST_STREAMS) || this.#streams === 0
    );
  }

  async send({ url, method, headers, body, life }: Outgoing): Promise<Incoming> {
    const length = body?.length || /^(POST|PUT|PATCH)$/.test(method) ? { "content-length": body?.length ?? 0 } : {};
    const head = {
      ...Object.fromEntries(headers),
      ...length,
      ":method": method,
      ":authority": url.host,
      ":path": url.pathname + url.search,
    };
    const stream = this.#session.request(head, { endStream: !body?.length });
    const drop = (): void => {
      stream.close(constants.NGHTTP2_CANCEL);
      stream.destroy();
    };
    this.#track(stream, life, drop);
    if (body?.length) stream.end(body);

    const closed = once(stream, "close").then(() => Promise.reject(brokenOff(stream)));
    try {
      const [{ ":status": status, ...fields }] = (await Promise.race([once(stream, "response"), closed])) as [
        IncomingHttpHeaders,
      ];
      const inbox = new Inbox();
      fill(inbox, stream).catch((error: unknown) => inbox.fail(error));
      return incoming(url, Number(status), undefined, fields, inbox, drop);
    } catch (error) {
      // A connection that gave no answer may be dead without knowing it.
      this.#retired = true;
      if (this.#streams === 0) this.#rest();
      if (stream.rstCode !== constants.NGHTTP2_REFUSED_STREAM) throw error;
      throw new Unprocessed("WWW CONNECT", `${url.origin} refused the request`, true);
    }
  }

  #track(stream: ClientHttp2Stream, life: Life, drop: () => void): void {
    this.#streams++;
    clearTimeout(this.#idle);
    const forget = life.onEnd(drop);
    stream
      .on("error", () => {})
      .on("close", () => {
        forget();
        if (--this.#streams === 0) this.#rest();
      });
  }

  #rest(): void {
    const hangUp = (): void => {
      this.#session.destroy();
      this.#socket.destroy();
    };
    clearTimeout(this.#idle);
    this.#idle = setTimeout(hangUp, this.#retired ? 0 : IDLE_MS).unref();
  }
}

async function fill(inbox: Inbox, stream: ClientHttp2Stream): Promise<void> {
  for await (const chunk of stream) {
    if (inbox.push(chunk)) continue;
    await new Promise<void>((resolve) => {
      inbox.onRoom = resolve;
    });
  }
  // Node ends a stream that was cancelled or lost its connection just as it ends a complete one.
  if (stream.rstCode) throw brokenOff(stream);
  inbox.complete();
}

function brokenOff({ rstCode }: ClientHttp2Stream): Error {
  return Object.assign(new Error(`the HTTP/2 stream was closed with code ${rstCode}`), { code: "ECONNRESET" });
}
