import type { Fault, Packet } from "../protocol.ts";

/** A guest module's way to the host modules. */
export interface Channel {
  /** Calls a method of a capability's host module. */
  call<Value = unknown>(
    capability: string,
    method: string,
    value?: unknown,
    bytes?: Uint8Array,
  ): Promise<Packet<Value>>;
  /** The same without a promise or a stack trace, which are slow in QuickJS. `answered` must not throw. */
  ask(
    capability: string,
    method: string,
    value: unknown,
    bytes: Uint8Array | undefined,
    answered: (packet: Packet, fault?: Fault) => void,
  ): void;
  /** Gives the number under which the host can `emit` to `listener`, which runs as part of the present call. */
  listen<Value = unknown>(listener: (packet: Packet<Value>) => void): number;
  forget(listener: number): void;
}

// Guest modules end up in several bundles, which share nothing but the global object.
export const channel: Channel = Reflect.get(globalThis, Symbol.for("http2mqtt.channel"));
