import { asWebError } from "../errors.ts";
import type { Target } from "../firewall.ts";
import { authority } from "../hosts.ts";
import type { Network } from "../network.ts";
import { type ProxyAddress, proxyHeaders } from "../proxy/address.ts";
import { firstThatWorks, type Way } from "../proxy/choice.ts";
import { proxyRefusal } from "../proxy/tunnel.ts";
import { admitUrl, isSecure } from "../target.ts";
import type { Incoming, Outgoing } from "./exchange.ts";
import { Pool } from "./pool.ts";

const MOST_POOLS = 256;

/** Sends single requests. Every hop of a fetch comes through here, and so past the firewall. */
export class Transport {
  readonly #network: Network;
  readonly #pools = new Map<string, Pool>();
  #latest: string | undefined;

  constructor(network: Network) {
    this.#network = network;
  }

  async send(request: Outgoing): Promise<Incoming> {
    const { url } = request;
    const target = admitUrl(this.#network.firewall, url);
    try {
      const ways = this.#network.waysTo(target, url);
      const list = Array.isArray(ways) ? ways : await ways;
      return await firstThatWorks(list, (way) => this.#sendBy(way, target, request));
    } catch (error) {
      throw asWebError(error, `no reply from ${url.origin}`);
    }
  }

  #sendBy(way: Way, target: Target, request: Outgoing): Promise<Incoming> {
    const { url, http2, life } = request;
    const { dialer, firewall } = this.#network;
    life.throwIfEnded();
    const secure = isSecure(url);
    // Many HTTP proxies tunnel only to port 443, so a plain request is handed over where nothing speaks against it.
    if (way !== "direct" && way.scheme.startsWith("http") && !secure && !http2 && !firewall.mindsAddressOf(target)) {
      return this.#handTo(way, target, request);
    }
    const origin = `${url.protocol}//${authority(target.host, target.port)}`;
    const protocol = secure ? "negotiated" : http2 ? "h2" : "http/1.1";
    const make = (): Pool => new Pool(origin, protocol, (offer) => dialer.toTarget(target, way, secure && offer));
    return this.#pool(`${origin} ${protocol} ${way === "direct" ? "" : JSON.stringify(way)}`, make).send(request);
  }

  async #handTo(proxy: ProxyAddress, target: Target, request: Outgoing): Promise<Incoming> {
    const { dialer } = this.#network;
    const make = (): Pool =>
      new Pool(`http://${authority(proxy.host, proxy.port)}`, "http/1.1", (offer) =>
        dialer.toTrusted(proxy, proxy.scheme === "https" && offer),
      );
    const { host, origin } = new URL(`http://${authority(target.host, target.port)}`);
    const headers = new Map([...request.headers, ...Object.entries({ host, ...proxyHeaders(proxy) })]);
    const reply = await this.#pool(JSON.stringify(proxy), make).send(
      { ...request, headers },
      origin + request.url.pathname + request.url.search,
    );
    if (reply.status !== 407) return reply;
    reply.discard();
    throw proxyRefusal(proxy, reply.status, host);
  }

  /** The pool that was used longest ago is forgotten first. Its connections close by themselves once idle. */
  #pool(key: string, make: () => Pool): Pool {
    const pool = this.#pools.get(key) ?? make();
    if (key === this.#latest) return pool;
    this.#latest = key;
    this.#pools.delete(key);
    this.#pools.set(key, pool);
    const [oldest = key] = this.#pools.keys();
    if (this.#pools.size > MOST_POOLS) this.#pools.delete(oldest);
    return pool;
  }
}
