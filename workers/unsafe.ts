import { AsyncLocalStorage } from "node:async_hooks";
import { getHeapStatistics } from "node:v8";
import { runInThisContext } from "node:vm";
import { createRuntime } from "./guest/runtime.ts";
import { describe } from "./guest/values.ts";
import type { CreateInterpreter } from "./interpreter.ts";
import { type Call, NO_CALL, type Program, unsafeCeiling } from "./protocol.ts";
import { Switchboard } from "./switchboard.ts";

const MEMORY_CHECK_MS = 100;

/** A plugin in plain Node, in this very thread. */
export const createInterpreter: CreateInterpreter = (plan, host) => {
  const calls = new AsyncLocalStorage<number>();
  const current = (): number => calls.getStore() ?? NO_CALL;
  // Bytes are copied, as they are at a safe plugin's wall: the plugin may reuse them, or they may be part of a pool.
  const copy = (bytes?: Uint8Array): Uint8Array | undefined => bytes && new Uint8Array(bytes);
  const board: Switchboard = new Switchboard(plan, host, (_call, order, beside) =>
    runtime.obey(JSON.parse(order), typeof beside === "string" ? beside : copy(beside)),
  );
  const runtime = createRuntime({
    current,
    within: (call, run) => calls.run(call, run),
    now: (method, value, bytes) => board.now(method, value, bytes) as never,
    send: (output, bytes) => board.take(output, copy(bytes)),
  });
  const onUncaught = (error: unknown): void => host.fail(current(), describe(error));
  process.on("uncaughtException", onUncaught).on("unhandledRejection", onUncaught);
  let turn = Promise.resolve();

  async function run(batch: readonly Call[]): Promise<void> {
    for (const call of batch) {
      if (!host.begin(call.id)) return;
      // Nothing can interrupt this call, so the results of those before it leave first.
      host.commit();
      board.call(call);
      await (board.pause() ?? new Promise((resolve) => process.nextTick(resolve)));
    }
  }

  return {
    async load() {
      const { scripts, module } = plan.program as Program;
      try {
        for (const { name, text } of scripts) runInThisContext(text, { filename: name });
        const source = Buffer.from(`${module.text}\n//# sourceURL=${module.name}`).toString("base64");
        runtime.adopt((await import(`data:text/javascript;base64,${source}`)).plugin, plan.name, plan.args);
      } catch (error) {
        throw new Error(describe(error));
      }
      watchMemory(plan.grants.memory, () => host.breach(NO_CALL, "memory", "it needs more memory than -memory allows"));
    },
    call(batch) {
      turn = turn.then(() => run(batch));
      return turn;
    },
    invoke(invocation) {
      if (!host.begin(invocation.id)) return;
      host.commit();
      board.invoke(invocation);
    },
    receive: (listener, packet) => board.event(listener, packet),
    close: () => board.close(),
  };
};

/** V8's own limit leaves buffers out, and can abort the process. What is counted here includes garbage, hence the room. */
function watchMemory(limit: number, onExceeded: () => void): void {
  const timer = setInterval(() => {
    const { used_heap_size, external_memory } = getHeapStatistics();
    if (used_heap_size + external_memory < unsafeCeiling(limit)) return;
    clearInterval(timer);
    onExceeded();
  }, MEMORY_CHECK_MS);
}
