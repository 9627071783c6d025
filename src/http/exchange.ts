import type { IncomingHttpHeaders, OutgoingHttpHeaders } from "node:http";
import type { Writable } from "node:stream";
import { Refusal } from "../errors.ts";
import { type Message, NO_BYTES, type Pair } from "../message.ts";
import type { Budget } from "../outbox/budget.ts";
import { header, type Reply, type ReplyStream, type Request } from "../routes/request.ts";
import { formatSize } from "../scalars.ts";
import { Body, bodyTooLarge } from "./body.ts";
import type { ClientFinder } from "./client.ts";
import { FRAMING } from "./framing.ts";
import { FIELD_OVERHEAD, type Patience, REQUEST_OVERHEAD } from "./limits.ts";
import type { Repair } from "./repair.ts";

const NOTHING_ASKED: Request["asked"] = {};
const NONE: readonly never[] = [];

/** One request and its reply, in any version of HTTP. Routes see only the `Request` side. */
export abstract class Exchange implements Request {
  readonly method: string;
  readonly headers: IncomingHttpHeaders;
  readonly rawHeaders: readonly string[];
  /** As sent, with one character for each byte. */
  target: string;
  path = "";
  query: readonly Pair[] = NONE;
  body: Buffer = NO_BYTES;
  type: string | undefined;
  asked: Request["asked"] = NOTHING_ASKED;
  route: string | undefined = undefined;
  messages: readonly Message[] | undefined = undefined;
  repairs: readonly Repair[] = NONE;
  /** Why it cannot be carried out, whatever its route. */
  fault: Refusal | undefined = undefined;
  findClient: ClientFinder | undefined = undefined;
  readonly #peer: string;
  readonly #budget: Budget;
  #client: string | undefined;
  #reserved = 0;
  #arriving: Body | undefined;
  #left = false;
  #leaving: AbortController | undefined;
  #answered = false;
  #answeredAt: number | undefined;

  constructor(
    method: string,
    target: string,
    headers: IncomingHttpHeaders,
    raw: string[],
    peer: string,
    budget: Budget,
  ) {
    this.method = method;
    this.target = target;
    this.headers = headers;
    this.rawHeaders = raw;
    this.type = headers["content-type"];
    this.#peer = peer;
    this.#budget = budget;
  }

  /** Whether the sender has sent all of it. */
  abstract get complete(): boolean;
  /** Asks for the body, and passes it on as it comes. */
  protected abstract receive(body: Body, mayBeEmpty: boolean): void;
  protected abstract writeWhole(status: number, headers: OutgoingHttpHeaders, body: Reply["body"]): void;
  protected abstract writeStart(status: number, headers: OutgoingHttpHeaders): Writable;
  /** Gives up on a sender that neither finishes its request nor takes the reply. */
  protected abstract cut(): void;

  get client(): string {
    this.#client ??= this.findClient?.(this.#peer, header(this, "x-forwarded-for") ?? "") ?? this.#peer;
    return this.#client;
  }

  get signal(): AbortSignal {
    this.#leaving ??= new AbortController();
    if (this.#left) this.#leaving.abort();
    return this.#leaving.signal;
  }

  /** Whether all of the reply has been written. */
  get answered(): boolean {
    return this.#answered;
  }

  /** Counts the request itself against `-max-pending`, and tells whether there was room. */
  admit(): boolean {
    let bytes = REQUEST_OVERHEAD + this.target.length;
    for (const text of this.rawHeaders) bytes += text.length + FIELD_OVERHEAD / 2;
    try {
      this.reserve(bytes);
      return true;
    } catch (refusal) {
      this.fail(refusal as Refusal);
      return false;
    }
  }

  reserve(bytes: number): void {
    // After the reply, nothing would give it back.
    if (this.#answered) return;
    this.#checkFits(bytes);
    this.#budget.take(bytes);
    this.#reserved += bytes;
  }

  release(): void {
    this.#budget.give(this.#reserved);
    this.#reserved = 0;
    this.#answered = true;
  }

  read(maxBytes: number, mayBeEmpty = false): Promise<Buffer> {
    if (this.fault) throw this.fault;
    const declared = Number(this.headers["content-length"] ?? 0);
    if (declared > maxBytes) throw bodyTooLarge(maxBytes);
    // Only bytes that have arrived are counted, so that a promise of a body cannot lock others out.
    this.#checkFits(declared);
    this.#budget.check(declared);
    this.#arriving = new Body(maxBytes, this);
    this.receive(this.#arriving, mayBeEmpty);
    return this.#arriving.whole;
  }

  repaired(repair: Repair): void {
    this.repairs = [...this.repairs, repair];
  }

  fail(fault: Refusal): void {
    this.fault ??= fault;
    this.#arriving?.fail(fault);
  }

  /** Nobody listens any more. A request that arrived whole is still carried out: many devices do not wait. */
  leave(): void {
    if (!this.complete && !this.#answered) this.fail(new Refusal("body_incomplete", "The sender left during the body"));
    this.#left = true;
    this.#leaving?.abort();
  }

  /** Writes the reply, and gives its stream if it stays open. It throws, with nothing written, if it is not valid HTTP. */
  send({ status, headers, body, stream }: Reply): ReplyStream | undefined {
    const all: OutgoingHttpHeaders = {};
    for (const name in headers) if (!FRAMING.has(name)) all[name] = headers[name];
    if (stream && !this.#left && this.method !== "HEAD") return this.#open(this.writeStart(status, all), body);
    if (status !== 204 && status !== 304) all["content-length"] = Buffer.byteLength(body);
    this.writeWhole(status, all, body);
    this.release();
    if (stream) this.leave();
    return undefined;
  }

  check(now: number, patience: Patience): void {
    if (this.#answered) {
      this.#answeredAt ??= now;
      const limit = this.complete && !this.#left ? Math.max(patience.idle, patience.head) : patience.linger;
      if (now - this.#answeredAt >= limit) this.cut();
      return;
    }
    const late = this.#arriving?.overdue(now, patience);
    if (late) this.fail(late);
  }

  /** A 503 would have the sender try for ever. */
  #checkFits(bytes: number): void {
    const { limit } = this.#budget;
    if (this.#reserved + bytes <= limit) return;
    throw new Refusal("too_complex", `The request needs more memory than all ${formatSize(limit)} of -max-pending`);
  }

  #open(sink: Writable, start: Reply["body"]): ReplyStream {
    const { signal } = this;
    const finish = (): void => {
      this.release();
      sink.end();
    };
    signal.addEventListener("abort", finish);
    if (start.length > 0) sink.write(start);
    return {
      write: (chunk) => void (signal.aborted || sink.write(chunk)),
      get backlog() {
        return sink.writableLength;
      },
      end: () => this.leave(),
    };
  }
}
