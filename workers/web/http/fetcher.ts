import { setImmediate as nextTurn } from "node:timers/promises";
import { checkCounts } from "../errors.ts";
import type { Life } from "../life.ts";
import type { Network } from "../network.ts";
import type { Opened } from "../pipe.ts";
import type { FetchHead, FetchRequest } from "../protocol.ts";
import { takeLogin, webUrl } from "../target.ts";
import { authenticating } from "./authentication.ts";
import { contentOf } from "./body.ts";
import { keepingCookies } from "./cookies.ts";
import type { Incoming, Send } from "./exchange.ts";
import { requestHeaders } from "./headers.ts";
import { ACCEPTED_CODINGS } from "./inflate.ts";
import { following } from "./redirects.ts";
import { retrying } from "./retries.ts";
import { Transport } from "./transport.ts";

const DEFAULT_RETRIES = 2;
const BODILESS = [204, 205, 304];

/** The host's side of `fetch`. */
export class Fetcher {
  readonly #network: Network;
  readonly #hop: Send;
  readonly #hopWithCookies: Send;

  constructor(network: Network) {
    const transport = new Transport(network);
    this.#network = network;
    this.#hop = (request) => transport.send(request);
    this.#hopWithCookies = keepingCookies(network, this.#hop);
  }

  /** `start` is when the plugin asked, which for its first request is before this code was loaded. */
  async fetch(
    request: FetchRequest,
    body: Uint8Array | undefined,
    life: Life,
    start: number,
  ): Promise<Opened<FetchHead>> {
    const { method = "GET", redirect = "follow", cookies = true, http2 = false, retries = DEFAULT_RETRIES } = request;
    const { timeout = this.#network.timeout, maxBytes = this.#network.maxBytes } = request;
    checkCounts({ retries, timeout, maxBytes });
    const url = webUrl(request.url, ["http:", "https:"]);
    const login = takeLogin(url);
    const auth = request.auth ?? login;
    if (auth && (typeof auth.user !== "string" || typeof auth.password !== "string")) {
      throw new TypeError("auth must be { user, password }, both strings");
    }
    life.onEnd(life.endAfter(timeout, `the request to ${url.origin}`, start));

    const hop = cookies ? this.#hopWithCookies : this.#hop;
    const until = timeout === 0 ? Number.POSITIVE_INFINITY : start + timeout;
    const send = following(redirect, retrying(retries, until, auth ? authenticating(hop) : hop));
    const headers = requestHeaders(request.headers ?? []);
    if (!headers.has("accept")) headers.set("accept", "*/*");
    // A range of compressed bytes could not be inflated.
    if (!headers.has("accept-encoding"))
      headers.set("accept-encoding", headers.has("range") ? "identity" : ACCEPTED_CODINGS);
    const reply = await send({ url, method, headers, body, auth, http2, life });

    const head = headOf(reply, method);
    if (!head.hasBody) {
      reply.discard();
      return { head };
    }
    // The body is often just behind the head.
    if (!reply.body.isComplete) await nextTurn();
    const { whole, pipe } = contentOf(reply, maxBytes);
    return { head, whole, pipe };
  }
}

function headOf({ url, redirected = false, status, statusText, headers }: Incoming, method: string): FetchHead {
  let lines = "";
  for (const [name, value] of headers) lines += `${name}:${value}\n`;
  const hasBody = method !== "HEAD" && !BODILESS.includes(status);
  return { url: url.href, redirected, status, statusText, headers: lines, hasBody };
}
