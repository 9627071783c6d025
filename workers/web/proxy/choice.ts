import { WebError } from "../errors.ts";
import type { ProxyAddress } from "./address.ts";

/** A way to a target: through a proxy, or direct. */
export type Way = ProxyAddress | "direct";

/** A proxy or a target could not be reached, so nothing was sent and the next way may be tried. */
export class Unreachable extends WebError {}

export function firstThatWorks<T>(ways: readonly Way[], attempt: (way: Way) => Promise<T>): Promise<T> {
  const outcome = attempt(ways[0] ?? "direct");
  if (ways.length <= 1) return outcome;
  return outcome.catch((error: unknown) => {
    if (!(error instanceof Unreachable)) throw error;
    return firstThatWorks(ways.slice(1), attempt);
  });
}
