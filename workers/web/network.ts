import type { Socket } from "node:net";
import type { Cookies } from "./cookies/cookies.ts";
import { CookieMemory } from "./cookies/memory.ts";
import { Dialer, type Security } from "./dialer.ts";
import type { Warn } from "./errors.ts";
import { Firewall, type FirewallRules, type Target } from "./firewall.ts";
import type { Life } from "./life.ts";
import type { ProxySetting } from "./proxy/address.ts";
import { firstThatWorks, type Way } from "./proxy/choice.ts";
import { wayFromEnvironment } from "./proxy/environment.ts";
import type { Pac } from "./proxy/pac.ts";

/** A route's options, as far as they concern the web. */
export interface WebSettings extends FirewallRules {
  readonly proxy?: ProxySetting | undefined;
  readonly cafile?: { readonly pem: string } | undefined;
  readonly cookies?: string | undefined;
  /** Where the cookies are if there is no file. */
  readonly cookieMemory: SharedArrayBuffer;
  readonly memory: number;
  readonly deadline: number;
  readonly unsafe: boolean;
}

/** What `fetch`, `WebSocket` and `socket` share in one interpreter. */
export class Network {
  readonly firewall: Firewall;
  readonly dialer: Dialer;
  /** Short of the deadline, so that a plugin gets to handle a stalled server and keeps its interpreter. */
  readonly timeout: number;
  /** Short of the memory, as a body is held more than once while it is joined and decoded. */
  readonly maxBytes: number;
  readonly #settings: WebSettings;
  readonly #warn: Warn;
  readonly #cookieMemory: CookieMemory;
  #cookies: Promise<Cookies> | undefined;
  #pac: Promise<Pac> | undefined;

  constructor(settings: WebSettings, warn: Warn) {
    this.#settings = settings;
    this.#warn = warn;
    this.#cookieMemory = new CookieMemory(settings.cookieMemory);
    this.firewall = new Firewall(settings, settings.unsafe);
    this.dialer = new Dialer(this.firewall, settings.cafile?.pem);
    this.timeout = Math.ceil(settings.deadline * 0.8);
    this.maxBytes = Math.ceil(settings.memory / 4);
  }

  /** The ways to try, in order. A plain socket has no URL. */
  waysTo(target: Target, url?: URL): Way[] | Promise<Way[]> {
    const { proxy, unsafe } = this.#settings;
    if (!proxy) return [unsafe ? wayFromEnvironment(process.env, target, url) : "direct"];
    if (!("pac" in proxy)) return [proxy];
    this.#pac ??= import("./proxy/pac.ts").then(({ Pac }) => new Pac(proxy, this.dialer, this.#warn));
    return this.#pac.then((pac) => pac.waysTo(target, url));
  }

  async connect(target: Target, security: Security, life: Life, url?: URL): Promise<Socket> {
    const ways = await life.race(Promise.resolve(this.waysTo(target, url)));
    return firstThatWorks(ways, (way) => this.dialer.toTarget(target, way, security, life));
  }

  /** Whether there may be any. The jar is not loaded before that. */
  get hasCookies(): boolean {
    return this.#settings.cookies !== undefined || !this.#cookieMemory.isUntouched;
  }

  /** The plugin's own Cookie header, and then the jar's cookies for the URL. */
  async cookieHeader(url: URL, own: string | undefined): Promise<string> {
    const kept = this.hasCookies ? await (await this.#jar()).headerFor(url) : "";
    return [own, kept].filter(Boolean).join("; ");
  }

  async keepCookies(url: URL, headers: readonly string[]): Promise<void> {
    if (headers.length > 0) await (await this.#jar()).keep(url, headers);
  }

  #jar(): Promise<Cookies> {
    this.#cookies ??= import("./cookies/cookies.ts").then(
      ({ Cookies }) => new Cookies(this.#settings.cookies ?? this.#cookieMemory, this.#warn),
    );
    return this.#cookies;
  }
}
