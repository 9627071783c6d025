import { Roster } from "../../src/roster.ts";
import { WebError } from "./errors.ts";

const nothing = (): void => {};

/**
 * The span of a request or a connection. Ending it releases all that it holds. It does an AbortController's job, at a
 * fraction of the cost, and a listener that comes too late is still called.
 */
export class Life {
  ended = false;
  reason: unknown;
  readonly #listeners = new Roster<(reason: unknown) => void>();

  end(reason?: unknown): void {
    if (this.ended) return;
    this.ended = true;
    this.reason = reason;
    for (const listener of this.#listeners.items()) listener(reason);
  }

  throwIfEnded(): void {
    if (this.ended) throw this.reason;
  }

  /** Gives the function that takes the listener off again. */
  onEnd(listener: (reason: unknown) => void): () => void {
    if (this.ended) {
      listener(this.reason);
      return nothing;
    }
    const place = this.#listeners.add(listener);
    return () => this.#listeners.remove(place);
  }

  /** Settles as `work` does, or at once when this ends: not every library lets go when asked to. */
  race<T>(work: Promise<T>): Promise<T> {
    return new Promise((resolve, reject) => {
      const forget = this.onEnd(reject);
      const then =
        <Outcome>(settle: (outcome: Outcome) => void) =>
        (outcome: Outcome): void => {
          forget();
          settle(outcome);
        };
      work.then(then(resolve), then(reject));
    });
  }

  /** Ends with `WWW TIMEOUT` after `ms`, or never if that is 0. Gives the function that calls it off. */
  endAfter(ms: number, subject: string, start: number = performance.now()): () => void {
    if (ms === 0) return nothing;
    const expire = (): void => this.end(new WebError("WWW TIMEOUT", `${subject} took more than ${ms} ms`, true));
    const timer = setTimeout(expire, Math.max(0, Math.ceil(start + ms - performance.now())));
    return () => clearTimeout(timer);
  }

  async sleep(ms: number): Promise<void> {
    let timer: NodeJS.Timeout | undefined;
    const slept = new Promise((resolve) => {
      timer = setTimeout(resolve, ms);
    });
    await this.race(slept).finally(() => clearTimeout(timer));
  }
}
