import { WebError } from "../errors.ts";
import type { FetchRequest } from "../protocol.ts";
import { webUrl } from "../target.ts";
import { type Outgoing, type Send, valuesOf } from "./exchange.ts";

const MOST_REDIRECTS = 20;
const REDIRECTS = [301, 302, 303, 307, 308];
// A key can go by any name, so headers are listed that may go to another origin, not those that may not.
const HARMLESS = /^(accept(-.*)?|content-(type|language|encoding)|user-agent|range|cache-control|if-.*)$/;

export function following(mode: FetchRequest["redirect"], send: Send): Send {
  return async (first) => {
    let request = first;
    for (let hops = 0; ; hops++) {
      const reply = await send(request);
      const [location] = valuesOf(reply, "location");
      if (mode === "manual" || location === undefined || !REDIRECTS.includes(reply.status)) {
        return hops > 0 ? { ...reply, redirected: true } : reply;
      }
      reply.discard();
      if (mode === "error")
        throw new WebError("WWW REDIRECT", `${first.url.origin} redirects, and redirect is "error"`);
      if (hops === MOST_REDIRECTS) {
        throw new WebError("WWW REDIRECT", `${first.url.origin} redirects more than ${MOST_REDIRECTS} times`);
      }
      request = redirected(request, reply.status, location);
    }
  };
}

function redirected(request: Outgoing, status: number, location: string): Outgoing {
  // A header arrives as one character for each byte, and servers do send raw UTF-8 here.
  const escaped = location.replace(/[\x80-\xff]/g, (byte) => `%${byte.charCodeAt(0).toString(16).toUpperCase()}`);
  const url = webUrl(escaped, ["http:", "https:"], request.url);
  url.username = url.password = "";
  const abroad = url.origin !== request.url.origin;
  const becomesGet = status === 303 ? request.method !== "HEAD" : status < 303 && request.method === "POST";
  const kept = ([name]: [string, string]): boolean =>
    !(abroad && !HARMLESS.test(name)) && !(becomesGet && name.startsWith("content-"));
  return {
    ...request,
    url,
    headers: new Map([...request.headers].filter(kept)),
    ...(abroad && { auth: undefined, http2: false }),
    ...(becomesGet && { method: "GET", body: undefined }),
  };
}
