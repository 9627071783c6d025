import { once } from "node:events";
import { connect, isIP, isIPv4, type LookupFunction, type Socket } from "node:net";
import tls from "node:tls";
import { asWebError, WebError } from "./errors.ts";
import type { Firewall, Target } from "./firewall.ts";
import { authority } from "./hosts.ts";
import { Life } from "./life.ts";
import { type ProxyAddress, proxyLabel } from "./proxy/address.ts";
import { Unreachable, type Way } from "./proxy/choice.ts";
import { tunnel } from "./proxy/tunnel.ts";
import { addressesOf, resolve } from "./resolve.ts";

export const MOST_CONNECTIONS = 500;
const CONNECT_MS = 10_000;

/** The application protocols to offer over TLS, or no TLS. */
export type Security = readonly string[] | false;

/** Opens every connection of one interpreter, and so can close them all. */
export class Dialer {
  readonly #firewall: Firewall;
  readonly #authorities: string | undefined;
  readonly #sockets = new Set<Socket>();
  #context: tls.SecureContext | undefined;
  #closed = false;

  /** `authorities` is PEM text, trusted beside the usual ones. */
  constructor(firewall: Firewall, authorities?: string) {
    this.#firewall = firewall;
    this.#authorities = authorities;
  }

  /** Connects to a target that the firewall has admitted by name. */
  toTarget(target: Target, way: Way, security: Security, life?: Life): Promise<Socket> {
    const through = way === "direct" ? "" : ` through ${proxyLabel(way)}`;
    return this.#attempt(authority(target.host, target.port) + through, life, async (own) => {
      const socket =
        way === "direct"
          ? await this.#tcp(target, await addressesOf(this.#firewall, target), own)
          : await this.#through(way, target, own);
      return this.#secure(socket, target.host, security, own);
    });
  }

  /** Connects to what the operator named, such as a proxy, which needs no grant. */
  toTrusted(place: Target, security: Security, life?: Life): Promise<Socket> {
    return this.#attempt(authority(place.host, place.port), life, (own) => this.#trusted(place, security, own));
  }

  close(): void {
    this.#closed = true;
    for (const socket of this.#sockets) socket.destroy();
  }

  /** `own` ties a socket to the attempt, so that none is left open when it fails or is given up. */
  async #attempt(place: string, life: Life | undefined, steps: (own: Own) => Promise<Socket>): Promise<Socket> {
    const attempt = new Life();
    const own: Own = (open) => {
      attempt.throwIfEnded();
      const socket = open().on("error", () => socket.destroy());
      attempt.onEnd(() => socket.destroy());
      return socket;
    };
    const callOff = attempt.endAfter(CONNECT_MS, `connecting to ${place}`);
    try {
      const connecting = attempt.race(steps(own));
      return await (life?.race(connecting) ?? connecting);
    } catch (error) {
      attempt.end(error);
      const { code, message, transient } = asWebError(error, `cannot connect to ${place}`);
      const unreachable = !life?.ended && (code === "WWW CONNECT" || code === "WWW TIMEOUT");
      throw new (unreachable ? Unreachable : WebError)(code, message, transient);
    } finally {
      callOff();
    }
  }

  async #through(proxy: ProxyAddress, target: Target, own: Own): Promise<Socket> {
    let { host } = target;
    // A proxy that is given the name might find another address than the one that was checked.
    if (this.#firewall.mindsAddressOf(target) || proxy.scheme === "socks4") {
      const addresses = await addressesOf(this.#firewall, target);
      host = addresses.find((address) => isIPv4(address)) ?? addresses[0] ?? host;
    }
    const socket = await this.#trusted(proxy, proxy.scheme === "https" && ["http/1.1"], own);
    await tunnel(socket, proxy, { host, port: target.port });
    return socket;
  }

  async #trusted(place: Target, security: Security, own: Own): Promise<Socket> {
    return this.#secure(await this.#tcp(place, await resolve(place.host), own), place.host, security, own);
  }

  async #tcp({ host, port }: Target, addresses: string[], own: Own): Promise<Socket> {
    if (this.#closed) throw new WebError("WWW CONNECT", "the interpreter is closing");
    if (this.#sockets.size >= MOST_CONNECTIONS) throw tooManyConnections();
    const found = addresses.map((address) => ({ address, family: isIP(address) }));
    const lookup: LookupFunction = (_name, _options, answer) => process.nextTick(answer, null, found);
    const keepAlive = { keepAlive: true, keepAliveInitialDelay: 60_000 };
    const socket = own(() => connect({ host, port, lookup, autoSelectFamily: true, noDelay: true, ...keepAlive }));
    this.#sockets.add(socket.on("close", () => this.#sockets.delete(socket)));
    await once(socket, "connect");
    return socket;
  }

  async #secure(socket: Socket, host: string, security: Security, own: Own): Promise<Socket> {
    if (!security) return socket;
    // Reading the authorities takes tens of milliseconds, so it is done once.
    this.#context ??= tls.createSecureContext(
      this.#authorities ? { ca: [...usualAuthorities(), this.#authorities] } : {},
    );
    const names = {
      host,
      servername: isIP(host) ? undefined : host,
      ALPNProtocols: security.length > 0 ? [...security] : undefined,
    };
    const secured = own(() =>
      tls.connect({ socket, secureContext: this.#context, rejectUnauthorized: true, ...names }),
    );
    await once(secured, "secureConnect");
    return secured;
  }
}

type Own = (open: () => Socket) => Socket;

export function tooManyConnections(): WebError {
  return new WebError("WWW LIMIT", `the plugin has ${MOST_CONNECTIONS} connections open; close some first`);
}

function usualAuthorities(): readonly string[] {
  // Only from Node 22.15 can one ask for those of NODE_EXTRA_CA_CERTS and --use-system-ca too.
  return (tls as { getCACertificates?(): string[] }).getCACertificates?.() ?? tls.rootCertificates;
}
