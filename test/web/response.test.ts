import assert from "node:assert/strict";
import { before, describe, it } from "node:test";
import { gzipSync } from "node:zlib";
import { serveTcp } from "../support/ports.ts";
import { suiteScope } from "../support/scope.ts";
import { both, MODES, type Probes, startProbes } from "./rig.ts";
import { type Site, startSite } from "./site.ts";

/** Short ones cross whole, as text or as bytes, and the rest through a pipe. */
const BODIES: Record<string, Buffer> = {
  text: Buffer.from('{"a":"é😀\\n"}'),
  empty: Buffer.alloc(0),
  "with a BOM": Buffer.from('\ufeff"a"'),
  "with a NUL": Buffer.from("a\0b"),
  "not UTF-8": Buffer.from([97, 0xff, 0xed, 0xa0, 0x80]),
  "as long as a short one may be": Buffer.from(`"${"é".repeat(32_767)}"`),
  long: Buffer.from(`"${"é".repeat(100_000)}"`),
};

async function readEveryWay(url: string) {
  const sum = (buffer: ArrayBuffer) => new Uint8Array(buffer).reduce((total, byte) => (total * 31 + byte) % 1e9, 0);
  const failure = ({ name }) => name;
  const [text, json, buffer, blob, cloned, streamed] = await Promise.all(Array.from({ length: 6 }, () => fetch(url)));
  const copy = cloned.clone();
  const unread = [text instanceof Response, text.bodyUsed, text.type, streamed.body.locked];
  return {
    unread,
    text: await text.text(),
    again: [text.bodyUsed, await text.text().catch(failure), await text.arrayBuffer().catch(failure)],
    json: await json.json().catch(failure),
    lateClone: await (async () => json.clone())().catch(failure),
    buffer: [sum(await buffer.arrayBuffer()), buffer.bodyUsed, await buffer.text().catch(failure)],
    blob: await blob.blob().then(({ size, type }) => [size, type]),
    cloned: [sum(await cloned.arrayBuffer()), copy.bodyUsed, await copy.text(), copy.url],
    streamed: [await new Response(streamed.body, streamed).text(), streamed.bodyUsed],
  };
}

/** What the server sees of each way to call `fetch`, or the name of the error. */
function askEveryWay(url: string) {
  const post = { method: "POST" };
  const calls = [
    [new URL(`${url}/a b#c`)],
    [url, null],
    [url, { ...post }],
    [url, { ...post, body: "" }],
    [url, { ...post, body: "é\0\ud800" }],
    [url, { ...post, body: "a", headers: [["Content-Type", "a/b"]] }],
    [url, { method: "put", body: "a" }],
    [url, { method: "DELETE", body: new Uint8Array([96, 97, 98]).subarray(1) }],
    [url, { ...post, body: new URLSearchParams({ a: "b c" }) }],
    [url, { ...post, body: 5, cache: "default" }],
    [url, { method: undefined, body: undefined, headers: new Headers({ "x-key": " 1 " }) }],
    [url, Object.create({ ...post, body: "inherited" })],
    [url, Object.create({ ...post, body: new URLSearchParams({ a: "inherited" }) })],
    [url, new Request(`${url}/not-here`, { method: "DELETE", headers: { "x-key": "1" } })],
    [new Request(url, { ...post, body: "a", headers: { "x-key": "1" } })],
    [new Request(url, { ...post, body: "a" }), { method: "PUT" }],
    [url, { body: "a" }],
    [url, { method: "TRACE" }],
    [url, { redirect: "maybe" }],
    [url, { headers: { "x-key": "1\r\nb: 2" } }],
    ["/relative"],
  ];
  return Promise.all(
    calls.map((args) =>
      fetch(...args).then(
        async (response) => {
          const { method, url, text, headers } = await response.json();
          return [method, url, text, headers["content-type"], headers["content-length"], headers["x-key"]];
        },
        ({ name }) => name,
      ),
    ),
  );
}

describe("a plugin's fetch does as Node's own", () => {
  const scope = suiteScope();
  let probes: Probes;
  let site: Site;

  before(async () => {
    site = await startSite(scope);
    probes = await startProbes(scope, both({ allow: "127.0.0.1:*" }), { names: "TextDecoderStream" });
  });

  async function same(code: (url: string) => Promise<unknown>, url: string) {
    const expected = JSON.parse(JSON.stringify(await code(url)));
    for (const mode of MODES) assert.deepEqual(await probes.run(mode, code, url), expected, mode);
  }

  it("with every kind of argument", () => same(askEveryWay, site.url));

  it("with a Request for its options", () =>
    same(async (url) => {
      const { method, text } = await (await fetch(url, new Request(url, { method: "PUT", body: "a" }))).json();
      return [method, text];
    }, site.url));

  it("with its reply for the options of another", () =>
    same(
      async (url) => {
        const { status, statusText } = Response.json(1, await fetch(url));
        return [status, statusText];
      },
      site.serve((response) => response.writeHead(404, "Gone away").end()),
    ));

  it("with a buffer that is used again at once", () =>
    same(async (url) => {
      const bytes = new Uint8Array(1);
      const all = [bytes, bytes, bytes.buffer, new DataView(bytes.buffer)].map((body, index) => {
        bytes[0] = 97 + index;
        return fetch(url, { method: "POST", body }).then((response) => response.json());
      });
      bytes[0] = 122;
      return (await Promise.all(all)).map(({ text }) => text);
    }, site.url));

  it("with a long body whose server hangs up before it is read", async (t) => {
    const body = "a".repeat(200_000);
    for (const rest of [`\r\n${body}`, `Content-Length: ${body.length}\r\n\r\n${body}`]) {
      const reply = `HTTP/1.1 200 OK\r\nConnection: close\r\n${rest}`;
      const port = await serveTcp(t, (socket) => socket.once("data", () => socket.end(reply)));
      await same(async (url) => {
        const [unread, read] = [await fetch(url), await fetch(url)];
        return [(await read.text()).length, (await unread.text()).length];
      }, `http://127.0.0.1:${port}`);
    }
  });

  for (const [name, body] of Object.entries(BODIES)) {
    it(`with a body that is ${name}`, async () => {
      const plain = site.serve((response) => response.setHeader("content-type", "a/b").end(body));
      await same(readEveryWay, plain);
      const zipped = site.serve((response) => response.setHeader("content-encoding", "gzip").end(gzipSync(body)));
      await same(readEveryWay, zipped);
    });
  }

  it("with a body that is piped, or a form", async () => {
    const url = site.serve((response) =>
      response.setHeader("content-type", "application/x-www-form-urlencoded").end(`a=${"é".repeat(100_000)}`),
    );
    await same(async (url) => {
      let text = "";
      for await (const piece of (await fetch(url)).body.pipeThrough(new TextDecoderStream())) text += piece;
      return [text, [...(await (await fetch(url)).formData())]];
    }, url);
  });

  it("with early hints, odd headers and a body that ends with its connection", async (t) => {
    const reply =
      "HTTP/1.1 103 Early Hints\r\nLink: a\r\n\r\nHTTP/1.1 200 Fine\r\nA: b:c\r\nEmpty:\r\nA: \xe9\r\nConnection: close\r\n\r\nall";
    const port = await serveTcp(t, (socket) => socket.once("data", () => socket.end(reply, "latin1")));
    await same(async (url) => {
      const response = await fetch(url);
      return [response.status, response.statusText, [...response.headers], await response.text()];
    }, `http://127.0.0.1:${port}`);
  });
});
