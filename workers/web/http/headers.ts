import type { HeaderList } from "../protocol.ts";

// These frame the request or address it. With Host, a plugin could reach a denied site that shares a server.
const OURS = /^(:.*|host|connection|keep-alive|upgrade|te|expect|transfer-encoding|content-length|proxy-.*)$/;

/** The headers that a plugin asked for, as far as it may set them. */
export function requestHeaders(given: HeaderList): Map<string, string> {
  const headers = new Map<string, string>().set("user-agent", "http2mqtt");
  for (const [name, value] of given) if (!OURS.test(name.toLowerCase())) headers.set(name.toLowerCase(), value);
  return headers;
}
