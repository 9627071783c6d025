import assert from "node:assert/strict";
import { once } from "node:events";
import { mkdirSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from "node:fs";
import { before, describe, it } from "node:test";
import { Worker } from "node:worker_threads";
import { Cookies } from "../../workers/web/cookies/cookies.ts";
import { COOKIE_MEMORY_BYTES, CookieMemory } from "../../workers/web/cookies/memory.ts";
import { type Scope, suiteScope } from "../support/scope.ts";
import { tempDir } from "../support/temp.ts";
import { both, MODES, type Probes, startProbes } from "./rig.ts";
import { type Site, startSite } from "./site.ts";

describe("cookies", () => {
  const scope = suiteScope();
  const allow = ["127.0.0.1", "localhost"];
  let site: Site;

  before(async () => {
    site = await startSite(scope);
    site.serve((response, { url }) => {
      const cookies = new URL(url, site.url).searchParams.getAll("c");
      response.writeHead(302, { "set-cookie": cookies, location: "/" }).end();
    }, "/set");
  });

  const sent = async (probes: Probes, route: string, url = site.url, init = {}) =>
    JSON.parse((await probes.fetch(route, url, init)).text).headers.cookie;
  const setting = (...cookies: string[]) =>
    `${site.url}/set?${new URLSearchParams(cookies.map((cookie) => ["c", cookie]))}`;

  it("are kept for each route, host and path", async (t) => {
    const probes = await startProbes(t, both({ allow }));
    for (const mode of MODES) {
      assert.equal(await sent(probes, mode), undefined);
      assert.equal(await sent(probes, mode, setting("a=1", "b=2; Path=/deep", "c=3; Domain=example.com")), "a=1");
      assert.equal(
        await sent(probes, mode, `${site.url}/deep/er`, { headers: { cookie: "own=0" } }),
        "own=0; b=2; a=1",
      );
      assert.equal(await sent(probes, mode, `http://localhost:${site.port}`), undefined);
      assert.equal(await sent(probes, mode, setting("d=4"), { credentials: "omit" }), undefined);
      assert.equal(await sent(probes, mode, setting("a=; Max-Age=0", "e=5")), "e=5");
    }
  });

  it("are the same in all of a route's threads, and outlast its interpreters", async (t) => {
    const probes = await startProbes(t, both({ allow, threads: 2, memory: "32mb" }));
    const cookies = Array.from({ length: 24 }, (_, index) => `c${index}=${index}`).sort();
    const ask = async (url: string) => {
      globalThis.thread ??= crypto.randomUUID();
      return [globalThis.thread, (await (await fetch(url)).json()).headers.cookie];
    };
    for (const mode of MODES) {
      await Promise.all(cookies.map((cookie) => sent(probes, mode, setting(cookie))));
      const threads = new Set();
      const askUntil = async (count: number) => {
        while (threads.size < count) {
          for (const [thread, cookie] of await Promise.all(cookies.map(() => probes.run(mode, ask, site.url)))) {
            threads.add(thread);
            assert.deepEqual(cookie.split("; ").sort(), cookies);
          }
        }
      };
      await askUntil(2);
      const end = mode === "safe" ? () => new ArrayBuffer(1e9) : () => process.exit(1);
      await assert.rejects(probes.run(mode, end), /plugin_failed/);
      await askUntil(3);
    }
  });

  it("outlast kill -9 in a file, which processes and threads share", async (t) => {
    const directory = tempDir(t);
    const route = { allow, cookies: `${directory}/jar.json` };
    const [one, two] = await Promise.all([
      startProbes(t, { safe: { ...route, threads: 2 } }),
      startProbes(t, { unsafe: route }),
    ]);
    const cookies = Array.from({ length: 24 }, (_, index) => `c${index}=${index}`);
    await Promise.all(
      cookies.map((cookie, index) =>
        index % 3 ? sent(one, "safe", setting(cookie)) : sent(two, "unsafe", setting(cookie)),
      ),
    );
    await Promise.all([one.bridge.kill(), two.bridge.kill()]);

    const again = await startProbes(t, { safe: route });
    assert.deepEqual((await sent(again, "safe")).split("; ").sort(), cookies.sort());
    assert.doesNotMatch(one.bridge.log + two.bridge.log, /cannot use/);
    assert.deepEqual(readdirSync(directory), ["jar.json"]);
    assert.equal(statSync(`${directory}/jar.json`).mode & 0o777, 0o600);
  });
});

describe("the cookies of a route without a file", () => {
  const url = new URL("https://a.example/");
  const open = (memory: SharedArrayBuffer) => new Cookies(new CookieMemory(memory), assert.fail);

  it("lose the oldest when they outgrow their memory", async () => {
    const memory = new SharedArrayBuffer(COOKIE_MEMORY_BYTES);
    await open(memory).keep(
      url,
      Array.from({ length: 1000 }, (_, index) => `n${index}=${"é".repeat(4000)}`),
    );
    const names = (await open(memory).headerFor(url)).match(/n\d+/g);
    assert.deepEqual([names.includes("n0"), names.includes("n600"), names.includes("n999")], [false, true, true]);
  });

  it("are whole and writable after a thread was ended while it changed them", async () => {
    const memory = new SharedArrayBuffer(COOKIE_MEMORY_BYTES);
    await open(memory).keep(url, ["a=1"]);
    const module = new URL("../../dist/workers/web/cookies/memory.js", import.meta.url);
    const code = `import(${JSON.stringify(module)}).then(({ CookieMemory }) =>
      new CookieMemory(require("node:worker_threads").workerData).update(() => process.exit(7)))`;
    const worker = new Worker(code, { eval: true, execArgv: [], workerData: memory });
    assert.deepEqual(await once(worker, "exit"), [7]);
    await open(memory).keep(url, ["b=2"]);
    assert.equal(await open(memory).headerFor(url), "a=1; b=2");
  });
});

describe("the cookie file", () => {
  const url = new URL("https://a.example/");
  const stored = {
    name: "id",
    value: "7",
    domain: "a.example",
    path: "/",
    hostOnly: true,
    secure: true,
    expires: null,
  };
  const fileOf = (cookies: unknown[], version = 1) => JSON.stringify({ format: "http2mqtt cookies", version, cookies });

  function open(scope: Scope, content?: string) {
    const path = `${tempDir(scope, content === undefined ? {} : { jar: content })}/jar`;
    const warnings: string[] = [];
    return { path, warnings, cookies: new Cookies(path, (warning) => warnings.push(warning)) };
  }

  it("is read in version 1, without what has expired or needs TLS", async (t) => {
    const { cookies } = open(
      t,
      `\ufeff${fileOf([stored, { ...stored, name: "old", expires: "2001-01-01T00:00:00Z" }])}`,
    );
    assert.equal(await cookies.headerFor(url), "id=7");
    assert.equal(await cookies.headerFor(new URL("http://a.example/")), "");
    assert.equal(await cookies.headerFor(new URL("https://b.a.example/")), "");
  });

  it("is written in version 1, with Max-Age as a time", async (t) => {
    const { cookies, path } = open(t);
    await cookies.keep(url, ["id=7; Secure"]);
    assert.deepEqual(JSON.parse(readFileSync(path, "utf8")), JSON.parse(fileOf([stored])));
    await cookies.keep(url, ["id=7; Max-Age=3600", "far=1; Max-Age=99999999999999999"]);
    const left = Date.parse(JSON.parse(readFileSync(path, "utf8")).cookies[0].expires) - Date.now();
    assert.ok(left > 3_000_000 && left <= 3_600_000, String(left));
  });

  it("passes a deletion on to the others that share it", async (t) => {
    const { cookies, path } = open(t, fileOf([stored]));
    assert.equal(await cookies.headerFor(url), "id=7");
    await new Cookies(path, assert.fail).keep(url, ["id=; Max-Age=-1"]);
    await cookies.keep(url, ["b=1"]);
    assert.equal(await cookies.headerFor(url), "b=1");
  });

  it("is never made unreadable by what a server sends", async (t) => {
    const { cookies, path } = open(t);
    await cookies.keep(url, ["a=\x7f", "b=1; Path=/\x01", "c=\xe9", `d=${"x".repeat(5000)}`, "=", ""]);
    await cookies.keep(url, ["e=1"]);
    assert.match(await new Cookies(path, assert.fail).headerFor(url), /c=é/);
    await cookies.keep(
      url,
      Array.from({ length: 1100 }, (_, index) => `n${index}=1`),
    );
    assert.equal(JSON.parse(readFileSync(path, "utf8")).cookies.length, 1000);
  });

  const damaged = {
    "cut short": fileOf([stored]).slice(0, -9),
    "from a newer version": fileOf([stored], 2),
    "another program's": "# Netscape HTTP Cookie File\n",
    "wrong in one cookie": fileOf([stored, { name: 1 }]),
  };
  for (const [how, content] of Object.entries(damaged)) {
    it(`is left alone when it is ${how}, until it is removed`, async (t) => {
      const { cookies, path, warnings } = open(t, content);
      await cookies.keep(url, ["a=1"]);
      assert.equal(await cookies.headerFor(url), "a=1");
      assert.equal(readFileSync(path, "utf8"), content);
      assert.equal(warnings.length, 1);
      assert.match(warnings[0], /cannot use .*jar: .*left as it is/);
      rmSync(path);
      await cookies.keep(url, ["b=2"]);
      assert.equal(await new Cookies(path, assert.fail).headerFor(url), "a=1; b=2");
    });
  }

  it("is not held up for ever by a writer that was killed", async (t) => {
    const { cookies, path } = open(t);
    mkdirSync(`${path}.lock`);
    writeFileSync(path, fileOf([stored]));
    await cookies.keep(url, ["a=1"]);
    assert.equal(await new Cookies(path, assert.fail).headerFor(url), "id=7; a=1");
  });
});
