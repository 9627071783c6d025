import assert from "node:assert/strict";
import { describe, it } from "node:test";
import { needs } from "../support/programs.ts";
import { NONE_BROKEN, runTrial } from "./trial.ts";

describe("every reply keeps its promise through faults", needs("mosquitto"), () => {
  for (const [spool, processes] of [
    [true, 1],
    [false, 2],
  ] as const) {
    it(`${spool ? "with" : "without"} a spool, and -processes ${processes}`, async (t) => {
      const result = await runTrial(t, { seed: processes, spool, processes, rounds: 1, messages: 4000, senders: 8 });
      t.diagnostic(JSON.stringify(result));
      assert.deepEqual(result.broken, NONE_BROKEN);
    });
  }
});
