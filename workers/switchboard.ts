import { setImmediate as nextTurn } from "node:timers/promises";
import type { HostSide, Method, OpenCapability } from "./capability.ts";
import { subscriptionFault } from "./filters.ts";
import type { Order, Output } from "./guest/link.ts";
import type { Host } from "./interpreter.ts";
import { LEVELS } from "./log-filter.ts";
import { type Call, type Fault, type Invocation, NO_CALL, type Packet, type Plan } from "./protocol.ts";

const MAX_REQUESTS = 4096;
const MAX_SUBSCRIPTION_BYTES = 16 * 1024;
const MAX_STRUCTURE_BYTES = 2 ** 20;
const QOS = [0, 1, 2] as const;
const MAX_SUBSCRIPTIONS = 4096;
const REQUESTS_PER_TURN = 16;

/** Gives the runtime an Order, as JSON. */
type Enter = (call: number, order: string, beside?: string | Uint8Array) => void;

export function faultOf(error: unknown): Fault {
  const { name, message = String(error), code } = Object(error);
  return { name, message, code: typeof code === "string" ? code : undefined };
}

/** Connects the runtime in a JavaScript interpreter to the thread's session and to the capabilities. */
export class Switchboard {
  readonly #plan: Plan;
  readonly #host: Host;
  readonly #deliver: Enter;
  readonly #immediate: Readonly<Record<string, Method>>;
  readonly #sides = new Map<string, Promise<HostSide>>();
  /** The bodies that `this.bytes` cannot make from the text. */
  readonly #bodies = new Map<number, Uint8Array>();
  readonly #subscriptions = new Set<number>();
  #requests = 0;
  #requestBytes = 0;
  #unsent = 0;
  #wake: NodeJS.Timeout | undefined;
  #closed = false;

  constructor(plan: Plan, host: Host, enter: Enter, builtIns: Readonly<Record<string, Method>> = {}) {
    this.#plan = plan;
    this.#host = host;
    this.#deliver = enter;
    this.#immediate = {
      ...builtIns,
      body: (call) => ({ bytes: this.#bodies.get(call) }),
      debug([name, message]) {
        const level = LEVELS[Number(name) - 1] ?? LEVELS.find((known) => known === name.toUpperCase());
        if (!level) throw new TypeError(`debug(): the level must be one of ${LEVELS.join(", ")}`);
        host.debug(level, String(message));
      },
      subscribe: ([call, listener, filter, options]) => {
        const fault = subscriptionFault(plan, filter);
        if (fault) throw new Error(`subscribe(): ${fault}`);
        if (this.#subscriptions.size >= MAX_SUBSCRIPTIONS) throw new RangeError("subscribe(): too many subscriptions");
        if (JSON.stringify([filter, options]).length > MAX_SUBSCRIPTION_BYTES) {
          throw new RangeError("subscribe(): the filter and the properties are too long");
        }
        this.#subscriptions.add(listener);
        host.subscribe(call, listener, filter, options);
      },
      unsubscribe: (listener) => {
        if (this.#subscriptions.delete(listener)) host.unsubscribe(listener);
      },
    };
  }

  call({ id, head, data, bytes }: Call): void {
    if (bytes) this.#bodies.set(id, bytes);
    // QuickJS takes text as a C string.
    if (typeof data === "string" && data.includes("\0"))
      this.#deliver(id, `["call",${id},${head},${JSON.stringify(data)}]`);
    else this.#deliver(id, `["call",${id},${head}]`, data);
  }

  /**
   * Asked between the calls of a batch. What they have asked of a capability leaves only when the event loop turns,
   * so after a few such calls this gives a turn to wait for, and the first need not wait until the last has begun.
   */
  pause(): Promise<void> | undefined {
    if (this.#unsent < REQUESTS_PER_TURN) return undefined;
    this.#unsent = 0;
    return nextTurn();
  }

  invoke({ bytes, ...invocation }: Invocation): void {
    this.#enter(invocation.id, ["invoke", invocation], bytes);
  }

  event(listener: number, { value, bytes }: Packet): void {
    if (!this.#closed) this.#enter(NO_CALL, ["event", listener, value], bytes);
  }

  now(method: string, value: unknown, bytes?: Uint8Array): Packet {
    return (find(this.#immediate, method)(value, bytes) as Packet | undefined) ?? {};
  }

  /** A safe plugin can tamper with its runtime, so nothing here is taken on trust. */
  take(output: Output, bytes?: Uint8Array): void {
    const call = Number(output[1]);
    if (output[0] === "mqtt") {
      const topic = String(output[2]);
      const payload = bytes ?? String(output[3]);
      if (!output[4]) return void this.#host.mqtt(call, { topic, payload });
      const { qos, retain, override, properties } = output[4];
      const flag = (value: unknown): boolean | undefined => (typeof value === "boolean" ? value : undefined);
      const options = { qos: QOS.find((known) => known === qos), retain: flag(retain), override: flag(override) };
      const oversized = properties !== undefined && isOversized(properties);
      if (oversized) this.#host.fail(call, "mqtt(): the properties are too large");
      // It still takes its ticket, as the runtime counts on. The primary refuses what `true` stands in for.
      this.#host.mqtt(call, { topic, payload, properties: oversized || properties, ...options });
    } else if (output[0] === "finish") {
      this.#bodies.delete(call);
      if (!output[2]) return void this.#host.finish(call, {});
      const { body, json, status, headers } = output[2];
      if (isOversized([status, headers])) return void this.#host.fail(call, "the reply's headers are too large");
      const text = typeof body === "string" ? body : undefined;
      this.#host.finish(call, { body: bytes ?? text, json: json === true, status, headers });
    } else if (output[0] === "fail") {
      this.#bodies.delete(call);
      this.#host.fail(call, String(output[2]));
    } else if (output[0] === "wake") {
      clearTimeout(this.#wake);
      this.#wake = setTimeout(() => this.#enter(call, ["wake"]), Math.max(1, Math.ceil(output[2])));
    } else {
      const [, , request, capability, method, value] = output;
      this.#request(capability, method, value, bytes).then(
        (packet) => this.#enter(call, ["answer", request, packet.value], packet.text ?? packet.bytes),
        (error) => this.#enter(call, ["answer", request, undefined, faultOf(error)]),
      );
    }
  }

  async close(): Promise<void> {
    this.#closed = true;
    clearTimeout(this.#wake);
    await Promise.allSettled(Array.from(this.#sides.values(), async (side) => (await side).close?.()));
  }

  #enter(call: number, order: Order, beside?: string | Uint8Array): void {
    this.#deliver(call, JSON.stringify(order), beside);
  }

  async #request(capability: string, method: string, value: unknown, bytes?: Uint8Array): Promise<Packet> {
    if (capability === "bridge") {
      const [call, about, which] = value as [number, "publication" | "subscription", number];
      await this.#host.ask(Number(call), [about, Number(which)]);
      return {};
    }
    const weight = (bytes?.length ?? 0) + (JSON.stringify(value)?.length ?? 0);
    if (this.#closed) throw new Error("The interpreter is closing");
    if (this.#requests >= MAX_REQUESTS) throw new RangeError(`More than ${MAX_REQUESTS} operations are open at once`);
    if (this.#requestBytes + weight > this.#plan.grants.memory) throw new RangeError("Open operations exceed -memory");
    this.#host.commit();
    this.#requests++;
    this.#unsent++;
    this.#requestBytes += weight;
    try {
      return (await find((await this.#side(capability)).methods, method)(value, bytes)) ?? {};
    } finally {
      this.#requests--;
      this.#requestBytes -= weight;
    }
  }

  #side(name: string): Promise<HostSide> {
    let side = this.#sides.get(name);
    if (!side) {
      side = import(find(this.#plan.program?.capabilities ?? {}, name)).then(({ open }: { open: OpenCapability }) =>
        open({
          plan: this.#plan,
          emit: (listener, packet) => queueMicrotask(() => this.event(listener, packet)),
          debug: (level, message) => this.#host.debug(level, message),
        }),
      );
      this.#sides.set(name, side);
    }
    return side;
  }
}

/** Structures grow many times over on their way into the primary. */
function isOversized(value: unknown): boolean {
  return JSON.stringify(value).length > MAX_STRUCTURE_BYTES;
}

function find<Value>(table: Readonly<Record<string, Value>>, name: string): Value {
  if (!Object.hasOwn(table, name)) throw new Error(`There is no ${name} here`);
  return table[name] as Value;
}
