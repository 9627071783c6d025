import { Backoff } from "../../../src/backoff.ts";
import { WebError } from "../errors.ts";
import { type Incoming, type Send, valuesOf } from "./exchange.ts";

const IDEMPOTENT = ["GET", "HEAD", "OPTIONS", "PUT", "DELETE"];
const TRANSIENT = [408, 429, 502, 503, 504];
const LONGEST_WAIT_MS = 3_600_000;

/** Gives the last outcome as it is when the retries are used up, or when the wait would outlast `until`. */
export function retrying(retries: number, until: number, send: Send): Send {
  let left = retries;
  return async (request) => {
    if (!IDEMPOTENT.includes(request.method) && !request.headers.has("idempotency-key")) return send(request);
    const backoff = new Backoff(200, 10_000);
    const mayWait = (ms: number): boolean =>
      left-- > 0 && !request.life.ended && ms <= LONGEST_WAIT_MS && performance.now() + ms < until;
    for (;;) {
      let wait = backoff.next();
      try {
        const reply = await send(request);
        if (!TRANSIENT.includes(reply.status)) return reply;
        wait = Math.max(wait, retryAfter(reply));
        if (!mayWait(wait)) return reply;
        reply.discard();
      } catch (error) {
        if (!(error instanceof WebError && error.transient && mayWait(wait))) throw error;
      }
      await request.life.sleep(wait);
    }
  };
}

function retryAfter(reply: Incoming): number {
  const [value = ""] = valuesOf(reply, "retry-after");
  return /^\d+$/.test(value) ? Number(value) * 1000 : Date.parse(value) - Date.now() || 0;
}
