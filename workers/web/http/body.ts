import { isUtf8 } from "node:buffer";
import type { Opened } from "../pipe.ts";
import type { Incoming } from "./exchange.ts";
import { SHORT } from "./inbox.ts";
import { plainAtOnce, plainBody } from "./inflate.ts";

export type Content = Omit<Opened<never>, "head">;

/**
 * A short body that has already arrived goes to the plugin with the head, in one crossing where reading and closing
 * would take three more. Any other is read through a pipe, and so is one that fails.
 */
export function contentOf(reply: Incoming, maxBytes: number): Content {
  const arrived = reply.body.whole();
  const whole = arrived && plainAtOnce(reply, arrived, Math.min(SHORT, maxBytes || SHORT));
  if (whole) return { whole: asText(whole) ?? whole };
  const chunks = plainBody(reply, maxBytes);
  return { pipe: { read: async () => (await chunks.next()).value ?? null } };
}

/** Text saves the plugin a crossing to decode it. It must give the same bytes again, and QuickJS takes no NUL. */
function asText(bytes: Uint8Array): string | undefined {
  const mayHaveBom = bytes[0] === 0xef;
  if (mayHaveBom || bytes.includes(0) || !isUtf8(bytes)) return undefined;
  return Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length).toString();
}
