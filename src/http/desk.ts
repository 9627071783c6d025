import { messageOf, quote, Refusal } from "../errors.ts";
import type { Level, Log } from "../log.ts";
import type { Budget } from "../outbox/budget.ts";
import type { Handler, Reply, ReplyStream, Request } from "../routes/request.ts";
import type { Settings } from "../settings/table.ts";
import type { Exchange } from "./exchange.ts";
import { readTarget } from "./read-target.ts";
import { refusalReply } from "./refusals.ts";
import type { Repair } from "./repair.ts";
import { Shift } from "./shift.ts";

/** A request as an observer sees it. What was refused before its head was understood has an empty method and path. */
export interface Observed extends Pick<Request, "client" | "method" | "path" | "route" | "messages"> {
  readonly repairs: readonly Repair[];
}

/** Told of each reply once it is written, and of a stream when it opens. It must copy what it keeps, and not throw. */
export type Observer = (request: Observed, status: number, refusal: Refusal | undefined, milliseconds: number) => void;

/** Where the requests of all connections are answered, and every refusal is recorded. */
export class Desk {
  readonly budget: Budget;
  observer: Observer | undefined;
  shift: Shift;
  readonly #log: Log;
  readonly #logThrottled: (level: Level, message: string) => void;

  constructor(settings: Settings, handle: Handler, budget: Budget, log: Log) {
    this.shift = new Shift(settings, handle);
    this.budget = budget;
    this.#log = log;
    this.#logThrottled = log.throttled(20);
  }

  async serve(exchange: Exchange): Promise<void> {
    const { shift, observer } = this;
    const began = observer ? performance.now() : 0;
    let reply: Reply;
    let refusal: Refusal | undefined;
    let stream: ReplyStream | undefined;
    shift.begin();
    try {
      exchange.findClient = shift.findClient;
      readTarget(exchange, shift.settings);
      if (exchange.fault) throw exchange.fault;
      reply = await shift.handle(exchange);
      stream = exchange.send(reply);
    } catch (error) {
      refusal = error instanceof Refusal ? error : this.#internal(error);
      this.#report(exchange, refusal);
      reply = refusalReply(refusal);
      exchange.send(reply);
    }
    if (stream) this.#runStream(reply, stream, exchange, shift);
    if (exchange.repairs.length > 0) this.#log.debug(`${exchange.client}: repaired ${exchange.repairs.join(", ")}`);
    observer?.(exchange, reply.status, refusal, performance.now() - began);
    shift.finish();
  }

  /** Records a refusal for which there is no request. */
  refused(client: string, refusal: Refusal): void {
    const request: Observed = { client, method: "", path: "", route: undefined, messages: undefined, repairs: [] };
    this.#report(request, refusal);
    this.observer?.(request, refusal.status, refusal, 0);
  }

  #runStream(reply: Reply, stream: ReplyStream, exchange: Exchange, shift: Shift): void {
    shift.keep(stream, exchange.signal);
    try {
      if (!exchange.signal.aborted) reply.stream?.(stream);
    } catch (error) {
      this.#internal(error);
      stream.end();
    }
  }

  #internal(error: unknown): Refusal {
    this.#logThrottled("ERROR", (error instanceof Error && error.stack) || messageOf(error));
    return new Refusal("internal", "The bridge failed");
  }

  #report({ client, method, path }: Observed, { status, code, reason }: Refusal): void {
    const level = status >= 500 ? "WARN" : "NOTICE";
    if (!this.#log.shows(level)) return;
    const line = `${client}${method && ` ${method} ${quote(path)}`}: ${status} ${code}: ${reason}`;
    // A path with = in it may be a query that lost its ?, password and all.
    this.#logThrottled(level, path.includes("=") ? line.replace(/=(?:\\.|[^"\\])*/g, "=…") : line);
  }
}
