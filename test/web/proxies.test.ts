import assert from "node:assert/strict";
import { once } from "node:events";
import { before, describe, it } from "node:test";
import { WebSocketServer } from "ws";
import { runBridge } from "../support/bridge.ts";
import { makeAuthority } from "../support/certificates.ts";
import { freePort, serveTcp } from "../support/ports.ts";
import { needs } from "../support/programs.ts";
import { suiteScope } from "../support/scope.ts";
import { tempDir } from "../support/temp.ts";
import { both, type Probes, startProbes } from "./rig.ts";
import { startDante, startMicrosocks, startNginx, startStunnel, startTinyproxy } from "./servers.ts";
import { type Site, startSite } from "./site.ts";

const greeting = async (port: number) => (await socket("127.0.0.1", port)).readLine();
const firstMessage = (url: string) =>
  new Promise((resolve, reject) =>
    Object.assign(new WebSocket(url), {
      onmessage: ({ data }) => resolve(data),
      onerror: ({ error }) => reject(error),
    }),
  );

describe("proxies", needs("tinyproxy", "microsocks", "danted", "stunnel4", "nginx", "openssl"), () => {
  const scope = suiteScope();
  let probes: Probes;
  let site: Site;
  let forbidden: Site;
  let greeter: number;
  let nginx: Awaited<ReturnType<typeof startNginx>>;
  let tiny: Awaited<ReturnType<typeof startTinyproxy>>;
  let socks: typeof tiny;
  let dante: typeof tiny;

  before(async () => {
    const authority = makeAuthority(scope);
    const identity = authority.issue();
    [site, forbidden, nginx] = [await startSite(scope), await startSite(scope), await startNginx(scope, identity)];
    [tiny, socks] = [await startTinyproxy(scope, "BasicAuth ada secret"), await startMicrosocks(scope)];
    const open = await startTinyproxy(scope, 'ViaProxyName "open"');
    greeter = await serveTcp(scope, (socket) => socket.end("hello\n"));
    new WebSocketServer({ server: site.server }).on("connection", (link) => link.send("hello", () => link.close()));

    dante = await startDante(scope);
    const overTls = await startStunnel(scope, identity, tiny.port);

    const pac = `function FindProxyForURL(url, host) {
      if (shExpMatch(url, "*/direct")) return "DIRECT";
      if (shExpMatch(url, "*/broken")) for (;;);
      if (isInNet(host, "127.0.0.0", "255.0.0.0")) return "PROXY 127.0.0.1:${await freePort()}; PROXY 127.0.0.1:${open.port}";
    }`;
    const through = (proxy: string) => ({
      proxy,
      cafile: authority.ca,
      allow: ["127.0.0.1", "localhost"],
      deny: `*:${forbidden.port}`,
    });
    const http = `http://ada:secret@127.0.0.1:${tiny.port}`;
    const routes = {
      http: through(http),
      "unsafe-https": through(`https://ada:secret@localhost:${overTls}`),
      socks4: through(`socks4://127.0.0.1:${dante.port}`),
      socks5: through(`socks5://ada:p%40ss@127.0.0.1:${socks.port}`),
      "pac-file": through(`pac:${tempDir(scope, { "proxy.pac": pac })}/proxy.pac`),
      "unsafe-pac-url": through(`pac:${site.serve((response) => response.end(pac))}`),
      stranger: through(`http://127.0.0.1:${tiny.port}`),
      minding: { ...through(http), deny: "127.0.0.2" },
      ...both({ allow: ["127.0.0.1", "localhost"] }, "-environment"),
    };
    probes = await startProbes(scope, routes, {
      env: { HTTP_PROXY: `127.0.0.1:${open.port}`, no_proxy: "example.com, localhost" },
    });
  });

  const via = async (route: string, url: string) => JSON.parse((await probes.fetch(route, url)).text).headers.via;

  for (const route of ["http", "unsafe-https", "socks4", "socks5", "pac-file", "unsafe-pac-url"]) {
    it(`${route}: carries HTTP, h2, h2c, a WebSocket and a socket`, async () => {
      const seen = JSON.parse(
        (await probes.fetch(route, `http://localhost:${site.port}/a?b`, { method: "POST", body: "c" })).text,
      );
      assert.deepEqual(
        [seen.url, seen.text, seen.headers.host, seen.headers["proxy-authorization"]],
        ["/a?b", "c", `localhost:${site.port}`, undefined],
      );
      assert.equal(/tinyproxy/.test(seen.headers.via), !route.startsWith("socks"));
      assert.equal((await probes.fetch(route, `${nginx.h2}/protocol`)).text, "HTTP/2.0");
      assert.equal((await probes.fetch(route, `${nginx.h2c}/protocol`, { http2: true })).text, "HTTP/2.0");
      assert.equal(await probes.run(route, firstMessage, `ws://${site.place}`), "hello");
      assert.equal(await probes.run(route, greeting, greeter), "hello");
    });

    it(`${route}: is no way round the firewall`, async () => {
      await assert.rejects(probes.fetch(route, site.redirect(302, forbidden.url)), { code: "WWW DENIED" });
      await assert.rejects(probes.run(route, greeting, forbidden.port), { code: "WWW DENIED" });
      assert.equal(forbidden.connections, 0);
    });
  }

  it("did carry those connections", async () => {
    await tiny.child.waitForStdout(new RegExp(`CONNECT 127.0.0.1:${greeter} `), 2);
    await socks.child.waitForLog(new RegExp(`connected to localhost:${site.port}`));
    await dante.child.waitForLog(new RegExp(`tcp/connect .* 127.0.0.1.${greeter}\\b`));
  });

  it("are given the checked address where -deny is about addresses", async (t) => {
    const own = await startSite(t);
    assert.equal((await probes.fetch("minding", `http://localhost:${own.port}`)).status, 200);
    await tiny.child.waitForStdout(new RegExp(`CONNECT ${own.place} `));
  });

  // None of these proxies speaks 4a.
  it("are given the name in SOCKS4a", async (t) => {
    let asked: Buffer | undefined;
    const port = await serveTcp(t, async (socket) => {
      [asked] = await once(socket, "data");
      socket.end(Buffer.concat([Buffer.from([0, 0x5a, 0, 0, 0, 0, 0, 0]), Buffer.from("hello\n")]));
    });
    const own = await startProbes(t, { safe: { proxy: `socks4a://ada@127.0.0.1:${port}`, allow: "localhost" } });
    const code = async (port: number) => (await socket("localhost", port)).readLine();
    assert.equal(await own.run("safe", code, greeter), "hello");
    assert.deepEqual([asked.readUInt16BE(2), asked.toString("latin1", 4)], [greeter, "\0\0\0\x01ada\0localhost\0"]);
  });

  it("say when they want a password", async () => {
    for (const url of [site.url, nginx.tls]) {
      await assert.rejects(probes.fetch("stranger", url), {
        code: "WWW CONNECT",
        message: /answered 407.*user and password/,
      });
    }
  });

  it("follow a PAC file for each URL, and outlive one that never returns", async () => {
    await assert.rejects(probes.fetch("pac-file", `${site.url}/broken`), {
      code: "WWW CONNECT",
      message: /proxy\.pac failed: it ran for more/,
    });
    assert.equal(await via("pac-file", `${site.url}/direct`), undefined);
    assert.match(await via("pac-file", site.url), /open/);
    assert.deepEqual(site.requestsTo(`${site.url}/broken`), []);
  });

  it("come from the environment for unsafe plugins only", async () => {
    assert.match(await via("unsafe-environment", site.url), /open/);
    assert.equal(await via("unsafe-environment", `http://localhost:${site.port}`), undefined);
    assert.equal(await via("safe-environment", site.url), undefined);
  });

  it("keep their password out of -check", async (t) => {
    const flags = ["-routes", `* mqtt@mqtt.ts {-proxy http://ada:secret@127.0.0.1:${tiny.port}}`, "-check"];
    assert.match((await runBridge(t, { flags })).stdout, new RegExp(`proxy: http://127.0.0.1:${tiny.port}\n`));
  });
});
