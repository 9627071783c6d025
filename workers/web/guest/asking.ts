import type { FetchRequest, HeaderList } from "../protocol.ts";

/** The arguments of `fetch`, as the host takes them. It parses the URL. */
export interface Asked {
  readonly request: FetchRequest;
  readonly bytes?: Uint8Array | undefined;
}

const EXTRAS = ["auth", "retries", "http2", "timeout", "maxBytes"] as const;
/** The standard options that shape a request. The signal is heard elsewhere, and the rest are for browsers. */
const STANDARD = ["method", "headers", "body", "redirect", "credentials"] as const;
const WITH_BODY = ["POST", "PUT", "PATCH", "DELETE"];
const REDIRECTS = ["follow", "manual", "error"];
/** A Request refuses a URL with a login. */
const STAND_IN = "http://url.invalid/";

type Options = RequestInit & Pick<FetchRequest, (typeof EXTRAS)[number]>;

/** The usual arguments, which need no Request to make sense of them: that would be a good part of the cost. */
export function plainly(input: unknown, options: Options | null | undefined): Asked | undefined {
  if (input instanceof Request) return undefined;
  const url = String(input);
  if (options == null) return { request: { url } };
  if (options.credentials !== undefined) return undefined;
  const { method = "GET", redirect = "follow", body = null } = options;
  const text = typeof body === "string" ? body : undefined;
  const bytes = body instanceof Uint8Array ? body : undefined;
  const usual = WITH_BODY.includes(method)
    ? body === null || text !== undefined || bytes !== undefined
    : body === null && (method === "GET" || method === "HEAD");
  if (!usual || !REDIRECTS.includes(redirect)) return undefined;

  const headers: HeaderList = options.headers === undefined ? [] : [...new Headers(options.headers)];
  if (text !== undefined && !headers.some(([name]) => name === "content-type")) {
    headers.push(["content-type", "text/plain;charset=UTF-8"]);
  }
  return { request: withExtras({ url, method, redirect, headers, text }, options), bytes };
}

/** Any arguments, read and checked by Node's own Request or by that of standard/. */
export async function byRequest(input: unknown, options: Options | null | undefined): Promise<Asked> {
  // By name, since a spread loses what is inherited, such as the body of a Request given as the options.
  const init: RequestInit = { duplex: "half" };
  for (const name of STANDARD) if (options?.[name] !== undefined) init[name] = options[name] as never;
  const given = input instanceof Request ? input : undefined;
  const made = new Request(given ?? STAND_IN, init);
  const { method, redirect, headers, credentials } = made;
  const url = given?.url ?? String(input);
  const cookies = credentials !== "omit";
  const request = withExtras({ url, method, redirect, headers: [...headers], cookies }, options ?? {});
  const bytes = /^(GET|HEAD)$/.test(method) ? undefined : new Uint8Array(await made.arrayBuffer());
  return { request, bytes };
}

function withExtras(request: FetchRequest, options: Options): FetchRequest {
  for (const name of EXTRAS) if (options[name] !== undefined) request[name] = options[name] as never;
  return request;
}
