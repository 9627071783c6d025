import type { Fault, Packet } from "../protocol.ts";
import { defineApi } from "./api.ts";
import { Context, finish } from "./calls.ts";
import type { Channel } from "./channel.ts";
import type { Native, Order, Runtime } from "./link.ts";
import { describe, withFault } from "./values.ts";

type Exported = (this: unknown, ...args: unknown[]) => unknown;

/** The part of a JavaScript interpreter that is the same in the safe and the unsafe kind. */
export function createRuntime(native: Native): Runtime {
  const requests = new Map<number, (packet: Packet, fault?: Fault) => void>();
  const listeners = new Map<number, (packet: Packet) => void>();
  let numbers = 0;
  let main: Exported;
  let start: unknown;
  let args: readonly string[];

  const fail = (call: number, error: unknown): void => native.send(["fail", call, describe(error)]);

  function run(call: number, body: () => unknown, done?: (value: unknown) => void): void {
    native.within(call, () => {
      try {
        const value = body();
        if (typeof (value as PromiseLike<unknown> | undefined)?.then !== "function") return done?.(value);
        Promise.resolve(value).then(
          (settled) => done && run(call, () => done(settled)),
          (error) => fail(call, error),
        );
      } catch (error) {
        fail(call, error);
      }
    });
  }

  const channel: Channel = {
    call(capability, method, value, bytes) {
      const here = new Error();
      return new Promise((resolve, reject) => {
        channel.ask(capability, method, value, bytes, (packet, fault) =>
          fault ? reject(withFault(here, fault)) : resolve(packet as never),
        );
      });
    },
    ask(capability, method, value, bytes, answered) {
      const request = ++numbers;
      native.send(["request", native.current(), request, capability, method, value], bytes);
      requests.set(request, answered);
    },
    listen(listener) {
      const call = native.current();
      listeners.set(++numbers, (packet) => run(call, () => listener(packet as never)));
      return numbers;
    },
    forget: (listener) => void listeners.delete(listener),
  };
  Object.defineProperty(globalThis, Symbol.for("http2mqtt.channel"), { value: channel });
  Object.defineProperty(globalThis, Symbol.for("http2mqtt.now"), { value: native.now });
  defineApi(native, channel);

  function obey(order: Order, beside?: string | Uint8Array): void {
    const bytes = beside as Uint8Array | undefined;
    if (order[0] === "call") {
      const id = order[1];
      const data = order[7] ?? beside;
      const context = new Context(native, order, data as string | Uint8Array);
      run(
        id,
        () => main.call(context, order[2], order[3], data, ...args),
        (value) => finish(native, id, value, context),
      );
    } else if (order[0] === "invoke") {
      const [, invocation] = order;
      const body = (): unknown => {
        if (invocation.purpose === "authenticate") return main.call(invocation.self, invocation.phase, bytes, ...args);
        return typeof start === "function" ? start.call({ first: invocation.first }, ...args) : undefined;
      };
      run(invocation.id, body, (value) => finish(native, invocation.id, invocation.purpose === "start" ? null : value));
    } else if (order[0] === "answer") {
      const value = order[2] ?? undefined;
      requests.get(order[1])?.(typeof beside === "string" ? { value, text: beside } : { value, bytes }, order[3]);
      requests.delete(order[1]);
    } else if (order[0] === "event") {
      listeners.get(order[1])?.({ value: order[2], bytes });
    }
  }

  return {
    obey,
    guard: run,
    adopt(plugin, name, given) {
      const functions = Object.keys(plugin).filter((key) => typeof plugin[key] === "function");
      if (!functions.includes(name)) {
        throw `it exports no function ${name}${functions.length > 0 ? `, only ${functions.join(", ")}` : ""}`;
      }
      main = plugin[name] as Exported;
      start = plugin.start;
      args = given;
    },
  };
}
