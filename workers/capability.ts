import type { Level } from "../src/log.ts";
import type { Grants, Packet, Plan } from "./protocol.ts";

/**
 * Something that JavaScript plugins can use, in two halves: a guest module, which is bundled into the
 * interpreter, and a host module, which runs beside it as plain Node. This description is all that a primary loads.
 */
export interface Capability {
  readonly name: string;
  /** The guest module is included only if the plugin's code names one of these. */
  readonly globals: readonly string[];
  /** Defines the globals, and reaches the host through guest/channel.ts. */
  readonly guest: URL;
  /** It makes up for what QuickJS lacks of Node. */
  readonly onlySafe?: boolean;
  /** Exports `open`, an OpenCapability. It is loaded at the guest's first call. */
  readonly host?: URL;
  /** The size of a memory that the route's threads share, and that outlasts each of them. */
  readonly sharedBytes?: number;
  /** What the host module reads and writes, for the permissions of a safe plugin's thread. */
  files?(grants: Grants): { readonly read?: readonly string[]; readonly write?: readonly string[] };
}

export type OpenCapability = (context: CapabilityContext) => HostSide | Promise<HostSide>;

export interface CapabilityContext {
  readonly plan: Plan;
  /** Calls the guest's listener with this number, in order and never from within a method. */
  emit(listener: number, packet: Packet): void;
  debug(level: Level, message: string): void;
}

export interface HostSide {
  /** The plugin controls what these get. An error reaches it with its `name`, `message` and `code`. */
  readonly methods: Readonly<Record<string, Method>>;
  /** The interpreter is closing. Its thread ends soon after, whether or not this has finished. */
  close?(): void | Promise<void>;
}

// biome-ignore lint/suspicious/noExplicitAny: each method states what it expects, and checks it
export type Method = (value: any, bytes: Uint8Array | undefined) => Answer | Promise<Answer>;

// biome-ignore lint/suspicious/noConfusingVoidType: a method may return nothing
type Answer = Packet | void;
