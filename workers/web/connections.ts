import { Numbered } from "../../src/roster.ts";
import { MOST_CONNECTIONS, tooManyConnections } from "./dialer.ts";
import type { Warn } from "./errors.ts";
import { WebError } from "./errors.ts";
import type { Fetcher } from "./http/fetcher.ts";
import { Life } from "./life.ts";
import { Network, type WebSettings } from "./network.ts";
import { CLOSED, FINISHED, type Opened, type Pipe } from "./pipe.ts";
import type {
  FetchHead,
  FetchRequest,
  Received,
  SocketRequest,
  WebSocketEnd,
  WebSocketHead,
  WebSocketRequest,
} from "./protocol.ts";
import { openSocket } from "./socket.ts";

interface Connection {
  readonly life: Life;
  pipe?: Pipe | undefined;
}

/** What a write or a request holds beside its bytes, so that a flood of empty ones is bounded too. */
const OVERHEAD = 512;

/** All that one interpreter has on the web. Its calls come from plugin code, and are not trusted. */
export class Connections {
  readonly #network: Network;
  readonly #connections = new Numbered<Connection>();
  /** Why the latest connections ended, for a plugin that asks later. It may never ask, so they hold no place above. */
  readonly #ended = new Map<number, unknown>();
  #fetcher: Fetcher | undefined;
  #loading: Promise<Fetcher> | undefined;
  /** Bytes that may still wait here to be sent. They are copies, outside the interpreter's own limit. */
  #room: number;

  constructor(settings: WebSettings, warn: Warn) {
    this.#network = new Network(settings, warn);
    this.#room = settings.memory;
  }

  fetch(id: number, request: FetchRequest, bytes?: Uint8Array): Promise<Opened<FetchHead>> {
    const start = performance.now();
    return this.#open(id, (life) => {
      const body = typeof request.text === "string" ? Buffer.from(request.text) : bytes;
      request.text = undefined;
      life.onEnd(this.#reserve(JSON.stringify(request), body));
      const by = (fetcher: Fetcher): Promise<Opened<FetchHead>> => fetcher.fetch(request, body, life, start);
      return this.#fetcher ? by(this.#fetcher) : this.#loadFetcher().then(by);
    });
  }

  socket(id: number, request: SocketRequest): Promise<Opened<undefined>> {
    return this.#open(id, (life) => openSocket(this.#network, request, life));
  }

  webSocket(id: number, request: WebSocketRequest): Promise<Opened<WebSocketHead>> {
    return this.#open(id, async (life) => {
      life.onEnd(this.#reserve(JSON.stringify(request)));
      return (await import("./websocket.ts")).openWebSocket(this.#network, request, life);
    });
  }

  read(id: number): Promise<Received> {
    return this.#use(id, (pipe) => pipe.read()).catch(unlessFinished);
  }

  async write(id: number, data: Uint8Array | string): Promise<void> {
    const release = this.#reserve(data);
    await this.#use(id, async (pipe) => pipe.write?.(data)).finally(release);
  }

  async end(id: number, how: Partial<WebSocketEnd> = {}): Promise<void> {
    await this.#use(id, async (pipe) => pipe.end?.(how)).catch(unlessFinished);
  }

  async close(id: number): Promise<void> {
    this.#connections.get(id)?.life.end(CLOSED);
    this.#ended.delete(id);
  }

  closeAll(): void {
    for (const { life } of this.#connections.items()) life.end(CLOSED);
    this.#network.dialer.close();
  }

  #loadFetcher(): Promise<Fetcher> {
    this.#loading ??= import("./http/fetcher.ts").then(({ Fetcher }) => {
      this.#fetcher = new Fetcher(this.#network);
      return this.#fetcher;
    });
    return this.#loading;
  }

  async #open<Head>(id: number, open: (life: Life) => Promise<Opened<Head>>): Promise<Opened<Head>> {
    if (this.#connections.size >= MOST_CONNECTIONS || this.#connections.get(id)) throw tooManyConnections();
    const life = new Life();
    const connection: Connection = { life, pipe: undefined };
    this.#connections.add(id, connection);
    life.onEnd((reason) => this.#release(id, reason));
    try {
      const opened = await life.race(open(life));
      connection.pipe = opened.pipe;
      return opened;
    } finally {
      if (!connection.pipe) void this.close(id);
    }
  }

  #release(id: number, reason: unknown): void {
    this.#connections.take(id);
    if (reason === CLOSED) return;
    this.#ended.set(id, reason);
    const [oldest = id] = this.#ended.keys();
    if (this.#ended.size > MOST_CONNECTIONS) this.#ended.delete(oldest);
  }

  async #use<T>(id: number, act: (pipe: Pipe) => Promise<T>): Promise<T> {
    const { life, pipe } = this.#connections.get(id) ?? {};
    if (!life || !pipe) throw this.#ended.get(id) ?? CLOSED;
    return life.race(act(pipe));
  }

  /** Gives the function that frees the room again. */
  #reserve(...parts: (Uint8Array | string | undefined)[]): () => void {
    const size = parts.reduce((sum, part) => sum + Buffer.byteLength(part ?? ""), OVERHEAD);
    if (size > this.#room) throw new WebError("WWW LIMIT", "more than -memory waits to be sent; send less at a time");
    this.#room -= size;
    return () => {
      this.#room += size;
    };
  }
}

function unlessFinished(error: unknown): null {
  if (error !== FINISHED) throw error;
  return null;
}
