import assert from "node:assert/strict";
import type { ServerResponse } from "node:http";
import { before, describe, it } from "node:test";
import { brotliCompressSync, deflateRawSync, deflateSync, gzipSync } from "node:zlib";
import { freePort } from "../support/ports.ts";
import { suiteScope } from "../support/scope.ts";
import { both, MODES, type Probes, startProbes } from "./rig.ts";
import { type Site, startSite } from "./site.ts";

describe("fetch", () => {
  const scope = suiteScope();
  let probes: Probes;
  let site: Site;
  let other: Site;

  before(async () => {
    [site, other] = [await startSite(scope), await startSite(scope)];
    probes = await startProbes(scope, both({ allow: "127.0.0.1:*" }));
  });

  it("loads no HTTP client until it is used", async () => {
    const loaded = () =>
      Object.keys(process.getBuiltinModule("module").createRequire("/").cache).some((file) =>
        file.includes("/undici/"),
      );
    assert.equal(await probes.run("unsafe", loaded), false);
    await probes.fetch("unsafe", site.url);
    assert.equal(await probes.run("unsafe", loaded), true);
  });

  /** Answers with each status in turn, and then with 200. Status 0 hangs up. */
  const failing = (statuses: number[], headers = {}) =>
    site.serve((response) => {
      const status = statuses.shift() ?? 200;
      return status === 0 ? response.destroy() : response.writeHead(status, headers).end();
    });

  for (const mode of MODES) {
    const get = (url: string, init?: object) => probes.fetch(mode, url, init);
    const echo = async (url: string, init?: object) => JSON.parse((await get(url, init)).text);

    describe(mode, () => {
      it("sends the method, headers and body, but not another Host", async () => {
        const headers = { "X-Room": "hall", Host: "elsewhere", "Content-Length": "1" };
        const seen = await echo(`${site.url}/a b?c=é#d`, { method: "put", headers, body: "21 °C\0" });
        assert.deepEqual([seen.method, seen.url, seen.text], ["PUT", "/a%20b?c=%C3%A9", "21 °C\0"]);
        assert.deepEqual([seen.headers["x-room"], seen.headers.host], ["hall", site.place]);
      });

      it("carries bytes both ways", async () => {
        const url = site.serve((response, { bytes }) => response.end(bytes));
        const code = async (url: string) => {
          const body = new Uint8Array(300_000).fill(255, 1000).fill(128, 200_000);
          const back = new Uint8Array(await (await fetch(new Request(url, { method: "POST", body }))).arrayBuffer());
          return [back.length, back[999], back[1000], back.at(-1)];
        };
        assert.deepEqual(await probes.run(mode, code, url), [300_000, 0, 255, 128]);
      });

      it("posts a form with a file", async () => {
        const url = site.serve((response) => response.end());
        const code = async (url: string) => {
          const body = new FormData();
          body.append("room", "hall é");
          body.append("log", new Blob(["a,b"], { type: "text/csv" }), "today.csv");
          await fetch(url, { method: "POST", body });
        };
        await probes.run(mode, code, url);
        const [{ bytes, headers }] = site.requestsTo(url);
        const form = await new Response(bytes, { headers: { "content-type": headers["content-type"] } }).formData();
        const file = form.get("log") as File;
        assert.deepEqual(
          [form.get("room"), file.name, file.type, await file.text()],
          ["hall é", "today.csv", "text/csv", "a,b"],
        );
      });

      it("gives repeated headers, an odd status and a clone", async () => {
        const url = site.serve((response) =>
          response
            .writeHead(799, "Odd", { link: ["a", "b"], "set-cookie": ["a=; Max-Age=0", "b=; Max-Age=0"] })
            .end("1"),
        );
        const code = async (url: string) => {
          const first = await fetch(url);
          const copy = first.clone();
          return [
            copy.status,
            copy.statusText,
            copy.ok,
            copy.url,
            copy.headers.get("link"),
            copy.headers.getSetCookie().length,
            await copy.json(),
            await first.text(),
          ];
        };
        assert.deepEqual(await probes.run(mode, code, url), [799, "Odd", false, url, "a, b", 2, 1, "1"]);
      });

      it("has no body for HEAD and 204", async () => {
        assert.equal((await get(site.url, { method: "HEAD" })).text, "");
        assert.equal((await get(failing([204], { "content-encoding": "gzip" }))).status, 204);
      });

      it("inflates every coding", async () => {
        const codings = [
          ["deflate", deflateSync("plain")],
          ["deflate", deflateRawSync("plain")],
          ["BR", brotliCompressSync("plain")],
          ["gzip, identity, br", brotliCompressSync(gzipSync("plain"))],
          ["utf-8", Buffer.from("plain")],
        ] as const;
        for (const [coding, bytes] of codings) {
          const url = site.serve((response) => response.setHeader("content-encoding", coding).end(bytes));
          assert.equal((await get(url)).text, "plain", coding);
        }
        assert.equal((await get(failing([], { "content-encoding": "gzip" }))).text, "");
      });

      it("streams a body as it comes, and hangs up when the plugin leaves", async (t) => {
        const own = await startSite(t);
        const url = own.serve((response) => response.write("first"));
        const code = async (url: string) => {
          for await (const chunk of (await fetch(url, { timeout: 0 })).body) return new TextDecoder().decode(chunk);
        };
        assert.equal(await probes.run(mode, code, url), "first");
        await own.until(() => own.open === 0);
      });

      it("follows redirects, and gives the final URL", async () => {
        const reply = await get(site.redirect(302, site.redirect(301, Buffer.from("/é").toString("latin1"))));
        assert.deepEqual([reply.url, reply.redirected], [`${site.url}/%C3%A9`, true]);
        assert.equal((await get(site.redirect(302, "/end"), { redirect: "manual" })).headers.location, "/end");
        await assert.rejects(get(site.redirect(302, "/end"), { redirect: "error" }), { code: "WWW REDIRECT" });
        await assert.rejects(get(site.redirect(302, "ftp://127.0.0.1/")), { code: "WWW URL" });
      });

      it("keeps a POST only through 307 and 308", async () => {
        for (const status of [301, 302, 303, 307, 308]) {
          const { method, text } = await echo(site.redirect(status, "/end"), { method: "POST", body: "x" });
          assert.deepEqual([method, text], status > 303 ? ["POST", "x"] : ["GET", ""]);
        }
      });

      it("takes no credentials to another origin", async () => {
        const headers = { authorization: "secret", "x-api-key": "secret", cookie: "a=secret", accept: "text/csv" };
        assert.equal((await echo(site.redirect(307, "/end"), { headers })).headers["x-api-key"], "secret");
        const asking = other.serve((response) => response.writeHead(401, { "www-authenticate": "Basic" }).end());
        const reply = await get(site.redirect(307, asking), { headers, auth: { user: "a", password: "b" } });
        const seen = other.requestsTo(asking);
        assert.deepEqual([reply.status, seen.length, seen[0].headers.accept], [401, 1, "text/csv"]);
        assert.doesNotMatch(JSON.stringify(seen), /secret/);
      });

      it("answers a stale nonce once more, and prefers Digest to Basic", async () => {
        const challenges = ['Basic realm="r", Digest realm="r", nonce="1"', 'Digest realm="r", nonce="2", stale=TRUE'];
        const url = site.serve((response) =>
          response.writeHead(401, { "www-authenticate": challenges.shift() ?? "Basic" }).end(),
        );
        await get(url, { auth: { user: "a", password: "b" } });
        const nonces = site
          .requestsTo(url)
          .map(({ headers }) => headers.authorization?.replace(/^Digest .*nonce="(.)".*/, "$1"));
        assert.deepEqual(nonces, [undefined, "1", "2"]);
      });

      it("retries what is transient and idempotent, and nothing else", async () => {
        const tries = async (statuses: number[], init?: object) => {
          const url = failing(statuses);
          const outcome = await get(url, init).then(
            ({ status }) => status,
            ({ code }) => code,
          );
          return [outcome, site.requestsTo(url).length];
        };
        assert.deepEqual(await tries([0, 503]), [200, 3]);
        assert.deepEqual(await tries([502, 429], { retries: 1 }), [429, 2]);
        assert.deepEqual(await tries([500]), [500, 1]);
        assert.deepEqual(await tries([0], { method: "POST" }), ["WWW CONNECT", 1]);
        assert.deepEqual(await tries([503], { method: "POST", headers: { "Idempotency-Key": "1" } }), [200, 2]);
      });

      it("waits as Retry-After says, unless that outlasts the timeout", async () => {
        const start = performance.now();
        assert.equal((await get(failing([429], { "retry-after": "1" }))).status, 200);
        assert.ok(performance.now() - start >= 990);
        const later = new Date(Date.now() + 600_000).toUTCString();
        assert.equal((await get(failing([503], { "retry-after": later }))).status, 503);
      });

      it("gives errors a code", async () => {
        await assert.rejects(get("no url"), { name: "TypeError", code: "WWW URL" });
        await assert.rejects(get("ftp://127.0.0.1/"), { code: "WWW URL" });
        await assert.rejects(get(`http://127.0.0.1:${await freePort()}`, { retries: 0 }), {
          code: "WWW CONNECT",
          message: /ECONNREFUSED/,
        });
        await assert.rejects(get(failing([404]), { check: true }), {
          code: "WWW CODE 4XX 404",
          message: /404 Not Found/,
        });
        await assert.rejects(get(site.url, { retries: "many" }), {
          name: "TypeError",
          message: /retries must be a number/,
        });
        const code = (url: string) => fetch(url, { check: true }).catch(({ response }) => response.status);
        assert.equal(await probes.run(mode, code, failing([500])), 500);
      });

      it("aborts by a signal", async (t) => {
        const own = await startSite(t);
        const stalled = own.serve((response) => response.write("part"));
        const code = async (url: string) => {
          const controller = new AbortController();
          const response = await fetch(url, { signal: controller.signal });
          controller.abort();
          const names = [response.text(), fetch(url, { signal: controller.signal })];
          return Promise.all(names.map((work) => work.catch(({ name }) => name)));
        };
        assert.deepEqual(await probes.run(mode, code, stalled), ["AbortError", "AbortError"]);
        await own.until(() => own.open === 0);
        const timed = (url: string) => fetch(url, { signal: AbortSignal.timeout(20) });
        await assert.rejects(
          probes.run(
            mode,
            timed,
            own.serve(() => {}),
          ),
          { name: "TimeoutError" },
        );
      });

      it("runs calls side by side", async () => {
        const waiting: ServerResponse[] = [];
        const url = site.serve((response) => waiting.push(response) === 50 && waiting.map((each) => each.end("all")));
        const replies = await Promise.all(Array.from({ length: 50 }, () => get(url)));
        assert.deepEqual(new Set(replies.map(({ text }) => text)), new Set(["all"]));
      });

      it("runs each call once where it lets their requests leave in between", async () => {
        const code = (url: string) => {
          globalThis.begun = (globalThis.begun ?? 0) + 1;
          const { begun } = globalThis;
          return Promise.all(Array.from({ length: 8 }, () => fetch(url))).then(() => begun);
        };
        const expected = Array.from({ length: 40 }, (_, index) => index + 1);
        const numbers = await Promise.all(expected.map(() => probes.run(mode, code, site.url)));
        assert.deepEqual(
          numbers.sort((a, b) => a - b),
          expected,
        );
      });

      it("needs no short body to be read", async (t) => {
        const own = await startSite(t);
        const code = async (url: string) => {
          for (let count = 0; count < 520; count++) await fetch(url);
        };
        await probes.run(mode, code, own.url);
        assert.equal(own.requests.length, 520);
      });
    });
  }
});
