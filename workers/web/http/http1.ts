import { createRequire } from "node:module";
import type { Socket } from "node:net";
import type { Agent, Dispatcher } from "undici";
import { CLOSED } from "../pipe.ts";
import { type Incoming, incoming, type Outgoing } from "./exchange.ts";
import { Inbox, SHORT } from "./inbox.ts";

// The package's index also loads its own fetch, WebSocket, caches and mocks, which more than doubles the time.
const UndiciAgent: typeof Agent = createRequire(import.meta.url)("undici/lib/dispatcher/agent.js");

/** The HTTP/1.1 connections to one server. */
export class Http1Connections {
  readonly #origin: string;
  readonly #agent: Agent;

  constructor(origin: string, dial: () => Promise<Socket>) {
    this.#origin = origin;
    this.#agent = new UndiciAgent({
      // The request's life is the one clock.
      headersTimeout: 0,
      bodyTimeout: 0,
      connect: (_options, done) => {
        dial().then(
          (socket) => done(null, socket.resume()),
          (error: Error) => done(error, null),
        );
      },
    });
  }

  send(request: Outgoing, path: string): Promise<Incoming> {
    const { method, body } = request;
    const headers: string[] = [];
    for (const [name, value] of request.headers) headers.push(name, value);
    return new Promise((resolve, reject) => {
      const handler = new Handler(request, resolve, reject);
      this.#agent.dispatch({ origin: this.#origin, path, method, headers, body }, handler);
    });
  }
}

/** Takes one reply from undici, with no stream in between. */
class Handler implements Dispatcher.DispatchHandler {
  readonly #request: Outgoing;
  readonly #resolve: (reply: Incoming) => void;
  readonly #reject: (error: Error) => void;
  readonly #body = new Inbox();
  #forget: (() => void) | undefined;
  /** How much more is read of a body that nobody wants, to save the connection. */
  #toSkip: number | undefined;

  constructor(request: Outgoing, resolve: (reply: Incoming) => void, reject: (error: Error) => void) {
    this.#request = request;
    this.#resolve = resolve;
    this.#reject = reject;
  }

  onRequestStart(controller: Dispatcher.DispatchController): void {
    this.#forget?.();
    this.#forget = this.#request.life.onEnd(() => controller.abort(CLOSED));
  }

  onResponseStart(
    controller: Dispatcher.DispatchController,
    status: number,
    fields: NodeJS.Dict<string | string[]>,
    reason?: string,
  ): void {
    if (status < 200) return;
    this.#body.onRoom = () => controller.resume();
    const discard = (): void => {
      this.#toSkip = SHORT;
      controller.resume();
    };
    this.#resolve(incoming(this.#request.url, status, reason, fields, this.#body, discard));
  }

  onResponseData(controller: Dispatcher.DispatchController, chunk: Buffer): void {
    if (this.#toSkip === undefined) {
      if (!this.#body.push(chunk)) controller.pause();
      return;
    }
    this.#toSkip -= chunk.length;
    if (this.#toSkip < 0) controller.abort(CLOSED);
  }

  onResponseEnd(): void {
    this.#forget?.();
    this.#body.complete();
  }

  onResponseError(_controller: unknown, error: Error): void {
    this.#forget?.();
    this.#body.fail(error);
    this.#reject(error);
  }
}
