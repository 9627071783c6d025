import { once } from "node:events";
import { get, type IncomingMessage } from "node:http";
import { messageOf, quote } from "../../../src/errors.ts";
import type { Dialer } from "../dialer.ts";
import type { Warn } from "../errors.ts";
import { WebError } from "../errors.ts";
import type { Target } from "../firewall.ts";
import { authority, canonicalHost } from "../hosts.ts";
import { isSecure, webUrl } from "../target.ts";
import { type PacSource, pacLabel, parseProxy } from "./address.ts";
import type { Way } from "./choice.ts";
import { PacScript } from "./pac-script.ts";

const LARGEST_FILE = 1024 * 1024;
const DOWNLOAD_MS = 10_000;
const FRESH_MS = 3_600_000;
const SCHEMES = new Map(
  Object.entries({ PROXY: "http", HTTP: "http", HTTPS: "https", SOCKS: "socks4", SOCKS4: "socks4", SOCKS5: "socks5" }),
);

/** Chooses proxies by a PAC file. When that fails so does the connection: going direct might be what it forbids. */
export class Pac {
  readonly #source: PacSource;
  readonly #dialer: Dialer;
  readonly #warn: Warn;
  #text: string | undefined;
  #textTime = performance.now();
  #script: Promise<PacScript> | undefined;

  constructor(source: PacSource, dialer: Dialer, warn: Warn) {
    this.#source = source;
    this.#dialer = dialer;
    this.#warn = warn;
    this.#text = source.script;
  }

  async waysTo({ host, port }: Target, url?: URL): Promise<Way[]> {
    // As in browsers, the file does not get to see what TLS would hide.
    const shown = !url
      ? `tcp://${authority(host, port)}/`
      : url.origin + (isSecure(url) ? "/" : url.pathname + url.search);
    if (this.#source.script === undefined && performance.now() - this.#textTime > FRESH_MS) void this.#refresh();
    try {
      this.#script ??= this.#load();
      return parseWays(await (await this.#script).find(shown, host));
    } catch (error) {
      this.#script = undefined;
      throw new WebError("WWW CONNECT", `the PAC file ${pacLabel(this.#source)} failed: ${messageOf(error)}`);
    }
  }

  async #load(): Promise<PacScript> {
    const text = this.#text ?? (await this.#download(this.#source.pac));
    const script = await PacScript.load(text);
    this.#text = text;
    return script;
  }

  async #refresh(): Promise<void> {
    this.#textTime = performance.now();
    try {
      const text = await this.#download(this.#source.pac);
      this.#script = Promise.resolve(await PacScript.load(text));
      this.#text = text;
    } catch (error) {
      this.#warn(`cannot renew the PAC file ${pacLabel(this.#source)}, so the last one stays: ${messageOf(error)}`);
    }
  }

  async #download(address: string): Promise<string> {
    const url = webUrl(address, ["http:", "https:"]);
    const signal = AbortSignal.timeout(DOWNLOAD_MS);
    const place = { host: canonicalHost(url.hostname) ?? "", port: Number(url.port || (isSecure(url) ? 443 : 80)) };
    const socket = await this.#dialer.toTrusted(place, isSecure(url) && ["http/1.1"]);
    try {
      const asking = get(url.href.replace(/^https/, "http"), {
        headers: { host: url.host },
        signal,
        createConnection: () => socket,
      });
      const [reply] = (await once(
        asking.on("error", () => {}),
        "response",
      )) as [IncomingMessage];
      if (reply.statusCode !== 200) throw new Error(`its server answered ${reply.statusCode}`);
      let text = "";
      for await (const chunk of reply.setEncoding("utf8")) {
        text += chunk;
        if (text.length > LARGEST_FILE) throw new Error("it is over 1 MB");
      }
      return text;
    } finally {
      socket.destroy();
    }
  }
}

/** Reads a result such as `PROXY a:3128; SOCKS5 b:1080; DIRECT`. Kinds that we do not speak are passed over. */
export function parseWays(result: string): Way[] {
  if (result.trim() === "") return ["direct"];
  const ways = result.split(";").flatMap((entry): Way[] => {
    const [kind = "", place] = entry.trim().split(/\s+/);
    if (kind.toUpperCase() === "DIRECT") return ["direct"];
    const scheme = SCHEMES.get(kind.toUpperCase());
    return scheme && place ? [parseProxy(`${scheme}://${place}`)] : [];
  });
  if (ways.length === 0) throw new Error(`it returned ${quote(result)}, which names no proxy`);
  return ways;
}
