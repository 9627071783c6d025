import assert from "node:assert/strict";
import { before, describe, it } from "node:test";
import { suiteScope } from "../support/scope.ts";
import { type Probes, startProbes } from "./rig.ts";

const cases: Record<string, () => unknown> = {
  Headers: () => {
    const headers = new Headers([
      ["B", " 1 "],
      ["a", "2"],
      ["b", "3"],
      ["Set-Cookie", "x"],
      ["set-cookie", "y"],
    ]);
    const copy = new Headers(headers);
    copy.set("b", 4);
    copy.delete("A");
    return [
      [...headers],
      [...copy.keys()],
      [...copy.values()],
      headers.get("none"),
      headers.has("A"),
      headers.getSetCookie(),
    ];
  },
  "bad arguments": () =>
    [
      () => new Headers({ "a b": "1" }),
      () => new Headers({ a: "1\r\nb: 2" }),
      () => new Headers({ a: "€" }),
      () => new Headers([["a"]]),
      () => new Request("nowhere"),
      () => new Request("http://a/", { body: "x" }),
      () => new Request("http://a/", { method: "CONNECT" }),
      () => new Request("http://a/", { redirect: "maybe" }),
      () => new Response("", { status: 99 }),
    ].map((make) => {
      try {
        return make();
      } catch (error) {
        return error.name;
      }
    }),
  "kinds of body": () =>
    Promise.all(
      [
        "é",
        "",
        new URLSearchParams({ a: "b c" }),
        new Uint16Array([0x4141, 0x4242]).subarray(1),
        new Blob(["a", new Blob(["b"])], { type: "A/b" }),
        5,
        null,
      ].map(async (body) => {
        const response = new Response(body);
        return [response.headers.get("content-type"), await response.text(), response.bodyUsed];
      }),
    ),
  Request: async () => {
    const first = new Request("http://A/b c", { method: "post", body: "x", headers: { a: "1" }, redirect: "manual" });
    const second = new Request(first.clone(), { method: "PUT" });
    return [
      second.url,
      first.method,
      second.method,
      second.redirect,
      [...second.headers],
      await second.text(),
      await first.text(),
      await first.text().catch(({ name }) => name),
    ];
  },
  Response: async () => {
    const response = Response.json({ a: 1 }, { status: 404 });
    const blob = await response.clone().blob();
    return [
      response.ok,
      response.status,
      response.url,
      blob.type,
      await blob.slice(1, -1).text(),
      await response.json(),
      [...Response.redirect("http://a/").headers],
    ];
  },
  FormData: () => {
    const form = new FormData();
    for (const name of "abab") form.append(name, name === "a" ? 1 : new File([], "f"));
    form.set("a", "2");
    return [[...form.keys()], form.get("a"), form.getAll("b").map(({ name }) => name), form.has("c")];
  },
  "formData()": async () => {
    const read = async (body, type?: string) => {
      const form = await new Response(body, type && { headers: { "content-type": type } }).formData();
      const shown = async (value) => [value.name, value.type, [...new Uint8Array(await value.arrayBuffer())]];
      return Promise.all([...form].map(async ([name, value]) => [name, value.name ? await shown(value) : value]));
    };
    const form = new FormData();
    form.append('a"; filename="é', "1\r\n--2 €");
    form.append("empty", "");
    form.append("file", new Blob([new Uint8Array([0, 13, 10, 45, 45, 255, 13])], { type: "a/b" }), "f;.bin");
    const part = 'Content-Disposition: form-data; name="n"\r\n\r\nv';
    return Promise.all(
      [
        read(form),
        read("a=1+2&a=%C3%A9", "application/x-www-form-urlencoded; charset=utf-8"),
        read(`--b b\r\n${part}\r\n--b b--\r\n`, 'Multipart/Form-Data; boundary="b b"'),
        read(`--b\r\n${part}`, "multipart/form-data; boundary=b"),
        read("--b\r\nA: b\r\n\r\nv\r\n--b--\r\n", "multipart/form-data; boundary=b"),
        read("a=1", "text/plain"),
      ].map((entries) => entries.catch(({ name }) => name)),
    );
  },
  "Blob.stream()": () => Promise.all([["a", "é"], []].map((parts) => new Response(new Blob(parts).stream()).text())),
  "a body whose stream was read": async () => {
    const response = new Response("a");
    const before = [response.body.locked, response.bodyUsed];
    await response.body.getReader().read();
    return [before, response.bodyUsed, await response.text().catch(({ name }) => name)];
  },
  ReadableStream: async () => {
    const log = [];
    let count = 0;
    const stream = new ReadableStream({
      pull: (controller) => controller.enqueue(count++),
      cancel: () => void log.push("cancelled"),
    });
    for await (const chunk of stream) if (log.push(chunk) === 3) break;
    const failing = new ReadableStream({ pull: () => Promise.reject(new RangeError()) });
    return [
      log,
      stream.locked,
      await stream.getReader().read(),
      await new Response(failing).text().catch(({ name }) => name),
    ];
  },
  AbortSignal: () => {
    const log = [];
    const controller = new AbortController();
    const any = AbortSignal.any([new AbortController().signal, controller.signal]);
    const removed = () => log.push("removed");
    any.onabort = ({ type }) => log.push(type);
    any.addEventListener("abort", removed);
    any.removeEventListener("abort", removed);
    controller.abort("why");
    controller.abort("again");
    return [
      log,
      any.aborted,
      any.reason,
      AbortSignal.abort().reason.name,
      AbortSignal.abort().reason instanceof DOMException,
    ];
  },
};

const piping: typeof cases = {
  "pipeThrough and pipeTo": async () => {
    const log = [];
    const bytes = [[0xef, 0xbb, 0xbf, 97, 0xe2], [0x82], [0xac, 0xf0]];
    const source = new ReadableStream({
      pull: (out) => (bytes.length > 0 ? out.enqueue(new Uint8Array(bytes.shift())) : out.close()),
    });
    await source
      .pipeThrough(new TextDecoderStream())
      .pipeThrough(new TransformStream({ transform: (text, out) => out.enqueue(text.toUpperCase()) }))
      .pipeTo(new WritableStream({ write: (text) => void log.push(text), close: () => void log.push("closed") }));
    return log;
  },
  TextEncoderStream: async () => {
    const { readable, writable } = new TextEncoderStream();
    const writer = writable.getWriter();
    for (const text of ["a\ud83d", "\ude00", "\ud83d"]) void writer.write(text);
    void writer.close();
    return [...new Uint8Array(await new Response(readable).arrayBuffer())];
  },
  "a sink that fails": async () => {
    const log = [];
    const source = new ReadableStream({ pull: (out) => out.enqueue(1), cancel: ({ name }) => void log.push(name) });
    const sink = new WritableStream({ write: () => Promise.reject(new RangeError()) });
    return [await source.pipeTo(sink).catch(({ name }) => name), log];
  },
};

// A plugin that names TransformStream gets other streams, on which the rest must work too.
for (const [names, all] of Object.entries({ ReadableStream: cases, TransformStream: { ...cases, ...piping } })) {
  describe(`the classes of a safe plugin that names ${names} do as Node's own`, () => {
    const scope = suiteScope();
    let probes: Probes;

    before(async () => {
      probes = await startProbes(scope, { safe: {} }, { names });
    });

    it("has piping only if it asks", async () => {
      assert.equal(await probes.run("safe", () => "pipeTo" in ReadableStream.prototype), all !== cases);
    });

    for (const [name, code] of Object.entries(all)) {
      it(name, async () => assert.deepEqual(await probes.run("safe", code), JSON.parse(JSON.stringify(await code()))));
    }
  });
}
