import type { MessagePort } from "node:worker_threads";
import type { Level } from "../src/log.ts";
import type { Qos } from "../src/message.ts";
import type { pluginOptions } from "../src/settings/options/plugin.ts";
import type { webOptions } from "../src/settings/options/web.ts";
import type { OptionValues } from "../src/settings/route-option.ts";

// Every message between a primary and the threads of a plugin route.

/** The route's grants and limits. Its other options, secrets among them, stay in the primary. */
export type Grants = OptionValues<typeof pluginOptions & typeof webOptions>;

/** All that a thread needs to set up its interpreter. Every path is absolute. */
export interface Plan {
  readonly language: "javascript" | "tcl";
  readonly safe: boolean;
  readonly file: string;
  /** The function that takes the calls, and the `!` arguments that follow its own. */
  readonly name: string;
  readonly args: readonly string[];
  readonly grants: Grants;
  /** The variables that the plugin may see. A safe plugin's thread has no others. */
  readonly environment: Readonly<Record<string, string>>;
  /** Which primary this is and which of the route's threads, both from 0. */
  readonly primary: number;
  readonly thread: number;
  /** The least important level that the log shows. */
  readonly level: Level;
  /** Each `-access` path as it was given, and with its symlinks followed when the route was loaded. */
  readonly places: readonly { readonly given: string; readonly real: string }[];
  /** JavaScript only. */
  readonly program?: Program | undefined;
  /** Memory that is the same in all of the route's threads, by the name of the capability that asks for it. */
  readonly shared: Readonly<Record<string, SharedArrayBuffer>>;
}

/** Bundled JavaScript. */
export interface Program {
  /** These run first: the one that defines the globals, then the `-source` files. */
  readonly scripts: readonly Code[];
  /** The plugin and its imports: a module that exports `plugin`, or for QuickJS a script that promises the same. */
  readonly module: Code;
  /** The URL of each capability's host module, by its name. */
  readonly capabilities: Readonly<Record<string, string>>;
}

export interface Code {
  /** What stack traces call it. */
  readonly name: string;
  readonly text: string;
}

/** One request. Ids rise in the order of the calls, from 1. */
export interface PackedCall {
  readonly id: number;
  /** Path, headers, method, remote address and query, as the items of a JSON array. */
  readonly head: string;
  /** Text where the body is text. */
  readonly data: string | Uint8Array;
  /** The body, where it is not simply `data` or its UTF-8. */
  readonly bytes?: Uint8Array | undefined;
}

/** A request as an interpreter gets it. */
export interface Call extends PackedCall {
  readonly path: string;
  readonly headers: Readonly<Record<string, string>>;
}

/** Calls with the ids from `first` on: the head, data and bytes of each in turn. */
export interface Batch {
  readonly first: number;
  readonly parts: (string | Uint8Array | undefined)[];
}

/** A call of an exported function for something other than a request. */
export type Invocation = { readonly id: number; readonly bytes?: Uint8Array | undefined } & (
  | { readonly purpose: "start"; readonly first: boolean }
  | { readonly purpose: "authenticate"; readonly phase: string; readonly self: Readonly<Record<string, unknown>> }
);

/** What can cross into and out of an interpreter: a JSON value, and bytes beside it. */
export interface Packet<Value = unknown> {
  readonly value?: Value;
  readonly bytes?: Uint8Array | undefined;
  /** In a capability's answer, in place of bytes. It must hold no NUL. */
  readonly text?: string | undefined;
}

/** What a call returned. With no body, the reply is that of a direct route. */
export interface Result {
  readonly body?: string | Uint8Array | undefined;
  readonly json?: boolean | undefined;
  readonly status?: unknown;
  readonly headers?: unknown;
}

/** The arguments of `mqtt()`. The primary rewrites and checks the topic, and checks the properties. */
export interface Publication {
  readonly topic: string;
  readonly payload: string | Uint8Array;
  readonly qos?: Qos | undefined;
  readonly retain?: boolean | undefined;
  readonly override?: boolean | undefined;
  /** A JSON map by the specification's names. */
  readonly properties?: unknown;
}

/** An error as plain data, since `code` does not survive the crossing. */
export interface Fault {
  readonly message: string;
  readonly name?: string | undefined;
  readonly code?: string | undefined;
}

/** Why an interpreter has to be replaced. */
export type Breach = "deadline" | "memory" | "crash";

/** The id for what a plugin does outside any call. */
export const NO_CALL = 0;

/** The piscina tasks. `load` gives the cause if the plugin cannot be loaded. */
export interface Tasks {
  load(task: { plan: Plan; port: MessagePort; gauges: Float64Array }): Promise<string | undefined>;
  call(batch: Batch): Promise<void>;
  invoke(invocation: Invocation): Promise<void>;
}

/** From a thread to its primary, in arrays, over the port. */
export type Report =
  | readonly [kind: "publish", call: number, ticket: number, publication: Publication]
  | readonly [kind: "finish", call: number, result: Result]
  | readonly [kind: "fail", call: number, detail: string, breach?: Breach]
  | readonly [kind: "log", level: Level, message: string]
  | readonly [kind: "subscribe", call: number, listener: number, filter: string, options: unknown]
  | readonly [kind: "unsubscribe", listener: number]
  | readonly [kind: "ask", question: number, asked: Question]
  | readonly [kind: "child", pid: number, running: boolean]
  /** The thread begins no more calls, and says `closing` once the open ones have ended. */
  | readonly [kind: "breach", breach: Breach, detail: string]
  | readonly [kind: "closing"]
  | readonly [kind: "closed"];

/** The outcome of a publication, by its ticket, or of a subscription, by its listener. */
export type Question = readonly [about: "publication" | "subscription", which: number];

/** From a primary to a thread, over the port. */
export type Notice =
  | readonly [kind: "answer", question: number, fault?: Fault]
  | readonly [kind: "message", listener: number, packet: Packet, weight: number]
  | readonly [kind: "close"];

/** Places in the memory that both share. A primary can read them when the thread is stuck or gone. */
export const Gauge = {
  /** Rises as long as the thread is not stuck. */
  pulse: 0,
  /** The call that began last. */
  begun: 1,
  /** Calls up to this one may have had an effect outside the interpreter. */
  committed: 2,
  /** The total weight of the publications that the primary is done with. */
  published: 3,
  /** The total weight of the subscribed messages that the thread is done with. */
  received: 4,
} as const;

export const GAUGES: number = Object.keys(Gauge).length;

/** How often a thread that is not stuck moves its pulse. */
export function pulseMs({ safe, language }: Plan): number {
  // Only the primary can stop unsafe JavaScript from taking all memory, so it has to look often.
  return safe || language === "tcl" ? 250 : 25;
}

/** About the memory that a message takes while it waits. */
export function weightOf({
  topic,
  payload,
  properties,
}: Pick<Publication, "topic" | "payload" | "properties">): number {
  return topic.length + payload.length + (properties === undefined ? 0 : JSON.stringify(properties).length) + 512;
}

/** Where unsafe JavaScript is stopped. Its memory can only be measured together with its garbage. */
export function unsafeCeiling(memory: number): number {
  return 2 * memory + 128 * 2 ** 20;
}
