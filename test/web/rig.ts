import assert from "node:assert/strict";
import { type Bridge, startBridge } from "../support/bridge.ts";
import type { Scope } from "../support/scope.ts";
import { tempDir } from "../support/temp.ts";

export const MODES = ["safe", "unsafe"] as const;
export type Mode = (typeof MODES)[number];

// It runs the function that it is sent, so that a test and its plugin code can stand side by side.
const probe = (names: string) => `
export const used = [fetch, WebSocket, socket, ${names}];
export async function probe(path, headers, data) {
  const { source, args } = JSON.parse(data);
  try {
    return { value: await new Function("__name", "return " + source)((named) => named)(...args) };
  } catch (error) {
    return { error: { name: error.name, message: error.message, code: error.code } };
  }
}`;

/** The machine's own proxy must never get a test's requests. */
export const NO_PROXIES = Object.fromEntries(
  ["http_proxy", "https_proxy", "all_proxy", "no_proxy"]
    .flatMap((name) => [name, name.toUpperCase()])
    .map((name) => [name, ""]),
);

export class Probes {
  readonly bridge: Bridge;

  constructor(bridge: Bridge) {
    this.bridge = bridge;
  }

  /** Runs `code` in the route's plugin. It can use its arguments, and nothing else of the test. */
  async run<Args extends unknown[], Value>(
    route: string,
    code: (...args: Args) => Value,
    ...args: Args
  ): Promise<Awaited<Value>> {
    const reply = await this.bridge.post(`/${route}`, JSON.stringify({ source: String(code), args }));
    assert.equal(reply.status, 200, `${reply.text}\n${this.bridge.log}`);
    const { value, error } = JSON.parse(reply.text);
    if (error) throw Object.assign(new Error(), error);
    return value;
  }

  /** What `fetch(url, init)` gives in the route's plugin. */
  fetch(route: string, url: string, init: object = {}) {
    const code = async (url: string, init: object) => {
      const response = await fetch(url, init);
      const { status, redirected } = response;
      return {
        status,
        redirected,
        url: response.url,
        headers: Object.fromEntries(response.headers),
        text: await response.text(),
      };
    };
    return this.run(route, code, url, init);
  }
}

/** A bridge with a probe at `/NAME` for each set of route options. Names that start with "unsafe" are that.
 * `names` are further globals for the probe to name, so that it is given them. */
export async function startProbes(
  scope: Scope,
  routes: Record<string, object>,
  { env = {}, flags = [] as string[], names = "" } = {},
): Promise<Probes> {
  const list = Object.entries(routes).map(([name, options]) => ({
    match: `/${name}`,
    plugin: name.startsWith("unsafe") ? "probe@!probe.js" : "probe@probe.js",
    deadline: 30_000,
    ...options,
  }));
  const directory = tempDir(scope, {
    "probe.js": probe(names),
    "config.json": JSON.stringify({ exts: ["."], routes: list }),
  });
  const options = { flags: ["-config", `${directory}/config.json`, ...flags], env: { ...NO_PROXIES, ...env } };
  return new Probes(await startBridge(scope, options));
}

/** The same options for a safe route and an unsafe one. */
export const both = (options: object, suffix = "") => Object.fromEntries(MODES.map((mode) => [mode + suffix, options]));
