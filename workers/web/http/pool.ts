import type { Socket } from "node:net";
import type { TLSSocket } from "node:tls";
import type { Incoming, Outgoing } from "./exchange.ts";
import { Http1Connections } from "./http1.ts";
import { Http2Connection, Unprocessed } from "./http2.ts";

/** Connects to the pool's one server, offering these protocols where there is TLS. */
type Dial = (protocols: readonly string[]) => Promise<Socket>;

export type Protocol = "http/1.1" | "h2" | "negotiated";

const MOST_REFUSALS = 3;

/** The connections to one server by one way. */
export class Pool {
  readonly #origin: string;
  readonly #dial: Dial;
  readonly #http1: Http1Connections;
  readonly #http2 = new Set<Http2Connection>();
  #protocol: Protocol;
  #dialling: Promise<void> | undefined;
  /** The connection on which the server chose HTTP/1.1, until a request takes it. */
  #spare: Socket | undefined;

  constructor(origin: string, protocol: Protocol, dial: Dial) {
    this.#origin = origin;
    this.#protocol = protocol;
    this.#dial = dial;
    this.#http1 = new Http1Connections(origin, async () => this.#takeSpare() ?? dial(["http/1.1"]));
  }

  /** `path` is the request's target in HTTP/1.1, which for a proxy is the whole URL. */
  send(request: Outgoing, path: string = request.url.pathname + request.url.search): Promise<Incoming> {
    return this.#protocol === "http/1.1" ? this.#http1.send(request, path) : this.#sendPreferringHttp2(request, path);
  }

  async #sendPreferringHttp2(request: Outgoing, path: string): Promise<Incoming> {
    for (let refusals = 0; this.#protocol !== "http/1.1"; ) {
      request.life.throwIfEnded();
      const connection = [...this.#http2].find(({ hasRoom }) => hasRoom);
      try {
        if (connection) return await connection.send(request);
        this.#dialling ??= this.#add().finally(() => {
          this.#dialling = undefined;
        });
        await this.#dialling;
      } catch (error) {
        if (!(error instanceof Unprocessed) || ++refusals > MOST_REFUSALS) throw error;
      }
    }
    return this.#http1.send(request, path);
  }

  async #add(): Promise<void> {
    const socket = await this.#dial(["h2", "http/1.1"]);
    if (this.#protocol === "h2" || (socket as TLSSocket).alpnProtocol === "h2") {
      const connection = new Http2Connection(this.#origin, socket);
      this.#http2.add(connection);
      socket.on("close", () => this.#http2.delete(connection));
    } else {
      this.#protocol = "http/1.1";
      this.#spare = socket;
      setImmediate(() => this.#takeSpare()?.destroy());
    }
  }

  #takeSpare(): Socket | undefined {
    const spare = this.#spare;
    this.#spare = undefined;
    return spare;
  }
}
