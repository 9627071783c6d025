import assert from "node:assert/strict";
import { before, describe, it } from "node:test";
import { generate } from "mqtt-packet";
import { makeAuthority } from "../support/certificates.ts";
import { type Mosquitto, startMosquitto } from "../support/mosquitto.ts";
import { needs } from "../support/programs.ts";
import { suiteScope } from "../support/scope.ts";
import { both, MODES, type Probes, startProbes } from "./rig.ts";
import { DIGESTS, LOGIN, PAGE, startLighttpd, startNginx } from "./servers.ts";

describe("plugins against nginx, lighttpd and Mosquitto", needs("nginx", "lighttpd", "mosquitto", "openssl"), () => {
  const scope = suiteScope();
  let probes: Probes;
  let nginx: Awaited<ReturnType<typeof startNginx>>;
  let lighttpd: string;
  let broker: Mosquitto;

  before(async () => {
    const authority = makeAuthority(scope);
    nginx = await startNginx(scope, authority.issue("nginx", "IP:127.0.0.1"));
    lighttpd = await startLighttpd(scope);
    const listeners = { ws: { websockets: true }, wss: { websockets: true, tls: authority.issue() } };
    broker = await startMosquitto(scope, { listeners });
    const allow = ["127.0.0.1:*", "localhost:*"];
    probes = await startProbes(scope, { ...both({ allow, cafile: authority.ca }), untrusting: { allow } });
  });

  it("refuses an unknown authority, and names -cafile", async () => {
    await assert.rejects(probes.fetch("untrusting", nginx.tls), { code: "WWW CONNECT", message: /-cafile/ });
  });

  for (const mode of MODES) {
    const text = async (url: string, init?: object) => (await probes.fetch(mode, url, init)).text;

    it(`${mode}: speaks HTTP/1.1, TLS, h2 and h2c`, async () => {
      assert.equal(await text(`${nginx.plain}/protocol`), "HTTP/1.1");
      assert.equal(await text(`${nginx.tls}/protocol`), "HTTP/1.1");
      assert.equal(await text(`${nginx.h2}/protocol`), "HTTP/2.0");
      assert.equal(await text(`${nginx.h2c}/protocol`, { http2: true }), "HTTP/2.0");
    });

    it(`${mode}: loses no POST when the server retires an HTTP/2 connection`, async () => {
      for (let count = 0; count < 12; count++) {
        assert.equal(await text(`${nginx.h2}/protocol`, { method: "POST", body: "x" }), "HTTP/2.0");
      }
    });

    it(`${mode}: fails clearly when h2c is spoken to an HTTP/1.1 server`, async () => {
      await assert.rejects(text(nginx.plain, { http2: true, retries: 0 }), { code: "WWW CONNECT" });
    });

    it(`${mode}: refuses a certificate for another name`, async () => {
      await assert.rejects(text(`https://localhost:${nginx.tlsPort}`), {
        code: "WWW CONNECT",
        message: /does not match/,
      });
    });

    it(`${mode}: inflates gzip`, async () => {
      for (const origin of [nginx.plain, nginx.h2]) {
        const reply = await probes.fetch(mode, `${origin}/page.txt`);
        assert.deepEqual([reply.headers["content-encoding"], reply.text], ["gzip", PAGE]);
      }
    });

    it(`${mode}: answers Basic, from the option or the URL`, async () => {
      const url = `${nginx.h2}/basic/page.txt`;
      assert.equal(await text(url, { auth: { user: "ada", password: "simple" } }), "for members");
      assert.equal(await text(url.replace("//", "//ada:simple@")), "for members");
      assert.equal(await text(url.replace("//", "//ada:s%69mple@"), { credentials: "include" }), "for members");
      assert.equal((await probes.fetch(mode, url, { auth: LOGIN })).status, 401);
    });

    it(`${mode}: answers Digest`, async () => {
      for (const algorithm of DIGESTS) {
        const url = `${lighttpd}/${algorithm}/page.txt?a=1,2`;
        assert.equal(await text(url, { auth: LOGIN }), algorithm);
        assert.equal((await probes.fetch(mode, url, { auth: { ...LOGIN, password: "wrong" } })).status, 401);
      }
    });

    it(`${mode}: speaks to Mosquitto over a WebSocket, with and without TLS`, async () => {
      const code = (url: string, connect: number[]) =>
        new Promise((resolve, reject) => {
          const link = Object.assign(new WebSocket(url, "mqtt"), {
            binaryType: "arraybuffer",
            onopen: () => link.send(new Uint8Array(connect)),
            onmessage: ({ data }) => resolve([link.protocol, ...new Uint8Array(data)]),
            onerror: ({ error }) => reject(error),
          });
        });
      const connect = [...generate({ cmd: "connect", clientId: mode })];
      for (const [scheme, port] of Object.entries(broker.ports)) {
        assert.deepEqual(await probes.run(mode, code, `${scheme}://127.0.0.1:${port}`, connect), ["mqtt", 32, 2, 0, 0]);
      }
    });

    it(`${mode}: opens a TLS socket`, async () => {
      const code = async (port: number) => {
        const link = await socket("127.0.0.1", port, { tls: true });
        await link.write("GET /protocol HTTP/1.0\r\n\r\n");
        return link.readLine().finally(() => link.close());
      };
      assert.equal(await probes.run(mode, code, nginx.tlsPort), "HTTP/1.1 200 OK");
    });
  }
});
