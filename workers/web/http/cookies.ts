import type { Network } from "../network.ts";
import { type Incoming, type Send, valuesOf, withHeader } from "./exchange.ts";

/** Sends the jar's cookies with a request, and keeps those of its reply. */
export function keepingCookies(network: Network, send: Send): Send {
  const keep = (reply: Incoming): Incoming | Promise<Incoming> => {
    const cookies = valuesOf(reply, "set-cookie");
    return cookies.length === 0 ? reply : network.keepCookies(reply.url, cookies).then(() => reply);
  };
  const sendWithJar: Send = async (request) => {
    const cookie = await network.cookieHeader(request.url, request.headers.get("cookie"));
    return send(cookie ? withHeader(request, "cookie", cookie) : request);
  };
  return (request) => (network.hasCookies ? sendWithJar : send)(request).then(keep);
}
