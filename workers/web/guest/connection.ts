import { channel } from "../../guest/channel.ts";
import type { Fault, Packet } from "../../protocol.ts";
import type { Received, WebSocketEnd } from "../protocol.ts";

let lastId = 0;

/** The plugin's end of a request, a socket or a WebSocket. It has its number at once, so it can close while it opens. */
export class Connection {
  readonly #id = ++lastId;
  readonly #signal: AbortSignal | undefined;
  #onAbort: (() => void) | undefined;
  #closed = false;
  /** Writes wait here, in the plugin's own memory, and go to the host one by one. */
  #writing: Promise<unknown> | undefined;

  constructor(signal?: AbortSignal | null) {
    if (!signal) return;
    signal.throwIfAborted();
    this.#signal = signal;
    this.#onAbort = () => this.close();
    signal.addEventListener("abort", this.#onAbort);
  }

  open<Head>(kind: "socket" | "webSocket", request: object): Promise<Packet<Head>> {
    return this.#call(kind, { request }) as Promise<Packet<Head>>;
  }

  async read(): Promise<Received> {
    const { value, bytes } = await this.#call("read");
    return bytes ?? (value as Received | undefined) ?? null;
  }

  write(data: string | Uint8Array | Blob): Promise<void> {
    return this.#inTurn(async () => {
      if (typeof data === "string") return this.#call("write", { text: data });
      return this.#call("write", {}, data instanceof Uint8Array ? data : new Uint8Array(await data.arrayBuffer()));
    });
  }

  end(how?: Partial<WebSocketEnd>): Promise<void> {
    return this.#inTurn(() => this.#call("end", { how }));
  }

  close(): void {
    if (this.#closed) return;
    this.forget();
    channel.ask("web", "close", { id: this.#id }, undefined, () => {});
  }

  /** For one that the host has closed by itself. */
  forget(): void {
    this.#closed = true;
    if (this.#onAbort) this.#signal?.removeEventListener("abort", this.#onAbort);
  }

  /** Calls one of the host's methods for this connection. */
  ask(
    method: string,
    value: object,
    bytes: Uint8Array | undefined,
    resolve: (packet: Packet) => void,
    reject: (error: unknown) => void,
  ): void {
    const answered = (packet: Packet, fault?: Fault): void => {
      try {
        if (fault) this.#failed(method, fault);
        resolve(packet);
      } catch (error) {
        reject(error);
      }
    };
    try {
      channel.ask("web", method, Object.assign(value, { id: this.#id }), bytes, answered);
    } catch (error) {
      this.forget();
      throw error;
    }
  }

  async #inTurn(step: () => Promise<unknown>): Promise<void> {
    const turn = (this.#writing ?? Promise.resolve()).then(step);
    this.#writing = turn.catch(() => {});
    await turn;
  }

  #call(method: string, value: object = {}, bytes?: Uint8Array): Promise<Packet> {
    return new Promise((resolve, reject) => this.ask(method, value, bytes, resolve, reject));
  }

  #failed(method: string, { message, code }: Fault): never {
    // A failed write leaves what the other side sent still to be read.
    if (method !== "write") this.close();
    this.#signal?.throwIfAborted();
    throw code === undefined ? new TypeError(message) : webError(code, message);
  }
}

export function webError(code: string, message: string): TypeError {
  return Object.assign(new TypeError(message), { code });
}
