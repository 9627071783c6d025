import type { QuickJSContext, QuickJSHandle } from "quickjs-emscripten-core";
import type { Output } from "../guest/link.ts";
import type { CreateInterpreter, Host, Interpreter } from "../interpreter.ts";
import { type Call, type Invocation, NO_CALL, type Packet, type Plan, type Program } from "../protocol.ts";
import { faultOf, Switchboard } from "../switchboard.ts";
import { builtIns } from "./built-ins.ts";
import { collector } from "./collector.ts";
import { type Argument, Engine, Thrown } from "./quickjs.ts";

type Entry = "obey" | "drain" | "describe" | "adopt";

const JOBS_AT_A_TIME = 64;
const OUT_OF_MEMORY = "it needs more memory than -memory allows";

export const createInterpreter: CreateInterpreter = (plan, host) => new SafeInterpreter(plan, host);

/** A plugin in QuickJS, which can do nothing but compute and call `wall`. */
class SafeInterpreter implements Interpreter {
  readonly #plan: Plan;
  readonly #host: Host;
  readonly #board: Switchboard;
  #engine!: Engine;
  #worked!: (ms: number, bytesIn: number) => void;
  #context!: QuickJSContext;
  #entries!: Record<Entry, QuickJSHandle>;
  /** Bytes that belong to outputs which have not been fetched yet. */
  #kept: Uint8Array[] = [];
  #keptBytes = 0;
  #due = Number.POSITIVE_INFINITY;
  /** The call on whose time the interpreter runs. */
  #owner = NO_CALL;
  #late = false;
  #usable = true;
  #turn = Promise.resolve();

  constructor(plan: Plan, host: Host) {
    this.#plan = plan;
    this.#host = host;
    this.#board = new Switchboard(plan, host, (call, order, bytes) => this.#enter(call, order, bytes), {
      ...builtIns(plan),
      keep: (_value, bytes = new Uint8Array()) => {
        this.#keptBytes += bytes.length + 256;
        return { value: this.#exhausted() ? -1 : this.#kept.push(bytes) - 1 };
      },
    });
  }

  async load(): Promise<void> {
    const { name, args, grants } = this.#plan;
    const { scripts, module } = this.#plan.program as Program;
    this.#engine = await Engine.create(grants.memory);
    const { context } = this.#engine;
    this.#context = context;
    this.#worked = collector(this.#engine, grants.memory);
    context.runtime.setInterruptHandler(() => {
      this.#late ||= performance.now() > this.#due;
      return this.#late || this.#exhausted();
    });
    const wall = context.newFunction("wall", (method, json, buffer) => this.#answer(method, json, buffer));
    context.setProp(context.global, "wall", wall);

    for (const script of scripts) {
      this.#loaded(context.evalCode(script.text, script.name, { type: "global" })).dispose();
      this.#entries ??= this.#takeEntries();
      this.#due = performance.now() + grants.deadline;
    }
    const exported = this.#loaded(context.evalCode(module.text, module.name, { type: "global" }));
    this.#settle();
    let state = context.getPromiseState(exported);
    for (const due = this.#due; state.type === "pending"; state = context.getPromiseState(exported)) {
      // A top-level await. The switchboard enters the interpreter with whatever it waits for.
      await new Promise((resolve) => setTimeout(resolve, 5));
      this.#late ||= performance.now() > due;
      this.#checkLimits();
    }
    const namespace = this.#loaded(state.type === "fulfilled" ? { value: state.value } : { error: state.error });
    const entry = context.newString(JSON.stringify([name, args]));
    this.#loaded(context.callFunction(this.#entries.adopt, context.undefined, namespace, entry));
  }

  call(calls: readonly Call[]): Promise<void> {
    this.#turn = this.#turn.then(async () => {
      for (const call of calls) {
        if (this.#host.begin(call.id)) this.#board.call(call);
        const pause = this.#board.pause();
        if (pause) await pause;
      }
    });
    return this.#turn;
  }

  invoke(invocation: Invocation): void {
    if (this.#host.begin(invocation.id)) this.#board.invoke(invocation);
  }

  receive(listener: number, packet: Packet): void {
    this.#board.event(listener, packet);
  }

  close(): Promise<void> {
    this.#usable = false;
    return this.#board.close();
  }

  #takeEntries(): Record<Entry, QuickJSHandle> {
    const context = this.#context;
    const wall = context.getProp(context.global, "wall");
    context.unwrapResult(context.evalCode("delete globalThis.wall"));
    const take = (name: Entry): QuickJSHandle => context.getProp(wall, name);
    return { obey: take("obey"), drain: take("drain"), describe: take("describe"), adopt: take("adopt") };
  }

  #loaded(result: { value?: QuickJSHandle; error?: QuickJSHandle | undefined }): QuickJSHandle {
    if (result.error) throw new Error(this.#explain(result.error));
    this.#checkLimits();
    return result.value as QuickJSHandle;
  }

  #checkLimits(): void {
    if (this.#exhausted() || this.#late) throw new Error(this.#explain());
  }

  #exhausted(): boolean {
    return this.#engine.exhausted || this.#keptBytes > this.#plan.grants.memory;
  }

  /** Why the interpreter stopped, with the stack of the error if there is one. */
  #explain(error?: { readonly value: number }): string {
    if (this.#exhausted()) return OUT_OF_MEMORY;
    const late = this.#late && `still running after ${this.#plan.grants.deadline} ms`;
    if (!error) return late || "it failed";
    this.#late = false;
    this.#due = performance.now() + 100;
    let text = "it failed";
    try {
      text = JSON.parse(this.#engine.call(this.#entries.describe, error.value));
    } catch {
      // Describing an error runs the plugin's code, which may fail in turn.
    }
    return late ? text.replace(/.*/, late) : text;
  }

  /** Runs one order and all that follows from it. */
  #enter(call: number, order: string, beside?: string | Uint8Array): void {
    if (!this.#usable) return;
    const now = performance.now();
    const due = this.#host.due(call);
    this.#owner = call;
    this.#late = false;
    this.#due = due !== undefined && due > now ? due : now + this.#plan.grants.deadline;
    try {
      this.#handOver(this.#run(this.#entries.obey, order, beside));
      if (this.#context.runtime.hasPendingJob()) this.#settle();
      this.#worked(performance.now() - now, beside?.length ?? 0);
    } catch (error) {
      // Only a plain interruption leaves QuickJS in one piece.
      const exhausted = this.#exhausted();
      this.#usable = error instanceof Interrupted && !exhausted;
      const breach = exhausted ? "memory" : this.#usable ? "deadline" : "crash";
      this.#host.breach(call, breach, exhausted ? OUT_OF_MEMORY : faultOf(error).message, this.#usable);
    }
  }

  #run(entry: QuickJSHandle, first?: Argument, second?: Argument): string {
    let outputs: string;
    try {
      outputs = this.#engine.call(entry, first, second);
    } catch (error) {
      if (error instanceof Thrown) this.#stop(error);
      throw error;
    }
    return this.#exhausted() ? this.#stop() : outputs;
  }

  #stop(error?: { readonly value: number }): never {
    throw new (this.#late ? Interrupted : Error)(this.#explain(error));
  }

  #settle(): void {
    const { runtime } = this.#context;
    while (runtime.hasPendingJob()) {
      const { error } = runtime.executePendingJobs(JOBS_AT_A_TIME);
      this.#late ||= performance.now() > this.#due;
      if (error || this.#late || this.#exhausted()) this.#stop(error);
    }
    this.#handOver(this.#run(this.#entries.drain));
  }

  #handOver(json: string): void {
    // The late call fails first, so that of these outputs only those of other calls count.
    if (this.#late) this.#host.breach(this.#owner, "deadline", this.#explain(), true);
    if (json === "") return;
    const kept = this.#kept;
    if (kept.length > 0) [this.#kept, this.#keptBytes] = [[], 0];
    let bytes: Uint8Array | undefined;
    for (const output of JSON.parse(json) as (Output | number)[]) {
      if (typeof output !== "number") this.#board.take(output, bytes);
      bytes = typeof output === "number" ? kept[output] : undefined;
    }
  }

  /** The guest's `wall` function. */
  #answer(method?: QuickJSHandle, json?: QuickJSHandle, buffer?: QuickJSHandle): QuickJSHandle {
    const context = this.#context;
    // QuickJS looks at the clock only every so many instructions, however long each of these calls takes.
    this.#late ||= performance.now() > this.#due;
    if (this.#exhausted() || !method || !json) return context.undefined;
    let packet: Packet;
    try {
      if (this.#late) throw new Error("The deadline has passed");
      const bytes = buffer && context.typeof(buffer) === "object" ? this.#copyOut(buffer) : undefined;
      packet = this.#board.now(context.getString(method), JSON.parse(context.getString(json)), bytes);
    } catch (error) {
      return context.newString(JSON.stringify({ fault: faultOf(error) }));
    }
    if (packet.bytes) return context.newArrayBuffer(new Uint8Array(packet.bytes).buffer);
    return context.newString(JSON.stringify(packet));
  }

  #copyOut(buffer: QuickJSHandle): Uint8Array {
    return this.#context.getArrayBuffer(buffer).consume(({ value }) => value.slice());
  }
}

class Interrupted extends Error {}
