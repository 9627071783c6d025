import assert from "node:assert/strict";
import { once } from "node:events";
import { Readable } from "node:stream";
import { before, describe, it } from "node:test";
import { gzipSync } from "node:zlib";
import { serveTcp } from "../support/ports.ts";
import { suiteScope } from "../support/scope.ts";
import { both, MODES, type Probes, startProbes } from "./rig.ts";
import { type Site, startSite } from "./site.ts";

describe("fetch from a bad server", () => {
  const scope = suiteScope();
  let probes: Probes;
  let site: Site;

  before(async () => {
    site = await startSite(scope);
    const allow = "127.0.0.1:*";
    probes = await startProbes(scope, { ...both({ allow, memory: "32mb" }), hasty: { allow, deadline: 5000 } });
  });

  it("times out before the route's deadline, so that the plugin can handle it", async () => {
    await probes.fetch("hasty", site.url);
    const stalled = site.serve(() => {});
    await assert.rejects(probes.fetch("hasty", stalled), { code: "WWW TIMEOUT", message: /4000 ms/ });
  });

  it("allows 500 connections at once, not counting one whose unread body timed out", async (t) => {
    const own = await startSite(t);
    const url = own.serve((response) => response.write(Buffer.alloc(200_000)));
    const leave = async (url: string) => {
      // On a busy machine the head itself may come too late.
      while (!globalThis.late) globalThis.late = await fetch(url, { timeout: 500 }).catch(() => {});
    };
    await probes.run("safe", leave, url);
    await own.until(() => own.open === 0);
    const code = async (url: string) => {
      const controller = new AbortController();
      const all = Array.from({ length: 501 }, (_, index) =>
        fetch(url, { signal: controller.signal }).catch(({ code }) => `${index} ${code}`),
      );
      return Promise.race(all).finally(() => controller.abort());
    };
    assert.equal(
      await probes.run(
        "safe",
        code,
        site.serve(() => {}),
      ),
      "500 WWW LIMIT",
    );
    await assert.rejects(
      probes.run("safe", () => globalThis.late.text()),
      { code: "WWW TIMEOUT" },
    );
  });

  for (const mode of MODES) {
    const get = (url: string, init?: object) => probes.fetch(mode, url, init);
    const coded = (coding: string, bytes: Buffer) =>
      site.serve((response) => response.setHeader("content-encoding", coding).end(bytes));

    it(`${mode}: ends a redirect loop`, async () => {
      const url = site.serve((response, { url }) => response.writeHead(302, { location: url }).end());
      await assert.rejects(get(url), { code: "WWW REDIRECT" });
      assert.equal(site.requestsTo(url).length, 21);
    });

    it(`${mode}: gives up on a stall in the handshake, the head or the body`, async (t) => {
      const silent = await serveTcp(t, () => {});
      const urls = [
        `https://127.0.0.1:${silent}`,
        `http://127.0.0.1:${silent}`,
        site.serve((response) => response.write("a")),
      ];
      for (const url of urls) await assert.rejects(get(url, { timeout: 100 }), { code: "WWW TIMEOUT" });
    });

    it(`${mode}: cuts off an endless reply`, async (t) => {
      const own = await startSite(t);
      const endless = new Readable({ read: () => endless.push(Buffer.alloc(65536)) });
      await assert.rejects(get(own.serve((response) => endless.pipe(response))), {
        code: "WWW LIMIT",
        message: /8388608 bytes; raise -memory/,
      });
      await own.until(() => own.open === 0);
    });

    it(`${mode}: holds a short reply to maxBytes too`, async () => {
      for (const url of [coded("identity", Buffer.from("12345")), coded("gzip", gzipSync("12345"))]) {
        assert.equal((await get(url, { maxBytes: 5 })).text, "12345");
        await assert.rejects(get(url, { maxBytes: 4 }), { code: "WWW LIMIT" });
      }
    });

    it(`${mode}: hangs up on a redirect whose body never ends, and keeps the connection of a short one`, async (t) => {
      const own = await startSite(t);
      const endless = new Readable({ read: () => endless.push(Buffer.alloc(65536)) });
      const hungUp = once(endless, "left");
      const target = site.serve((response) => hungUp.then(() => response.end("there")));
      const url = own.serve((response) =>
        endless.pipe(response.writeHead(302, { location: target })).on("close", () => endless.emit("left")),
      );
      assert.equal((await get(url)).text, "there");
      const short = own.serve((response) => response.writeHead(302, { location: target }).end("moved"));
      for (let count = 0; count < 3; count++) await get(short);
      assert.equal(own.connections - own.open, 1);
    });

    it(`${mode}: bounds what waits for a server that does not answer, and frees that room again`, async () => {
      const code = async (stalled: string, prompt: string) => {
        const controller = new AbortController();
        const post = (url: string, signal?: AbortSignal) =>
          fetch(url, { method: "POST", body: new Uint8Array(5e6), signal }).then(
            ({ status }) => status,
            ({ message }) => message,
          );
        const all = [];
        for (let count = 0; count < 7; count++) {
          all.push(post(stalled, controller.signal));
          await fetch(prompt);
        }
        const refusal = await Promise.race(all);
        controller.abort();
        await Promise.all(all);
        return [refusal, await post(prompt)];
      };
      const [stalled, prompt] = [site.serve(() => {}), site.serve((response) => response.end())];
      const [refusal, status] = await probes.run(mode, code, stalled, prompt);
      assert.match(refusal, /-memory/);
      assert.equal(status, 200);
    });

    it(`${mode}: cuts off a reply that inflates to a gigabyte`, async () => {
      const member = gzipSync(Buffer.alloc(1 << 20));
      const bomb = gzipSync(Buffer.concat(Array(1024).fill(member)));
      await assert.rejects(get(coded("gzip, gzip", bomb)), { code: "WWW LIMIT" });
    });

    it(`${mode}: never passes off part of a body as the whole`, async (t) => {
      await assert.rejects(get(coded("gzip", gzipSync("some text").subarray(0, 15))), { code: "WWW DATA" });
      await assert.rejects(get(coded("br", Buffer.from("not brotli"))), { code: "WWW DATA" });
      const short = await serveTcp(t, (socket) =>
        socket.once("data", () => socket.end("HTTP/1.1 200 OK\r\nContent-Length: 9\r\n\r\npart")),
      );
      await assert.rejects(get(`http://127.0.0.1:${short}`, { retries: 0 }), { code: "WWW CONNECT" });
    });

    it(`${mode}: fails on what is not HTTP`, async (t) => {
      const port = await serveTcp(t, (socket) => socket.end("220 ready\r\n"));
      await assert.rejects(get(`http://127.0.0.1:${port}`, { retries: 0 }), { code: "WWW CONNECT" });
    });
  }
});
