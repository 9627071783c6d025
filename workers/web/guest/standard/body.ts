import { bytesOf, decoded, encoded, joined } from "../bytes.ts";
import { Blob, CONTENT } from "./blob.ts";
import { FormData, multipart } from "./form-data.ts";
import { readForm } from "./form-reader.ts";
import type { Headers } from "./headers.ts";

/** What Request and Response share. Its streams are the global ones, of stream.ts or of piping.ts. */
export class Body {
  readonly headers: Headers;
  /** Bytes become a stream only if somebody asks for one, which most plugins never do. */
  #content: ReadableStream | Uint8Array<ArrayBuffer> | null = null;
  #taken = false;

  constructor(content: unknown, headers: Headers) {
    this.headers = headers;
    if (content instanceof ReadableStream) this.#content = content;
    else if (content !== undefined && content !== null) {
      const [bytes, type] = serialized(content);
      if (type && !headers.has("content-type")) headers.set("content-type", type);
      this.#content = bytes as Uint8Array<ArrayBuffer>;
    }
  }

  get body(): ReadableStream | null {
    const content = this.#content;
    if (!(content instanceof Uint8Array)) return content;
    this.#content = new ReadableStream({
      start: (controller) => {
        if (!this.#taken) controller.enqueue(content);
        controller.close();
      },
    });
    return this.#content;
  }

  get bodyUsed(): boolean {
    return this.#taken || (this.#content instanceof ReadableStream && Reflect.get(this.#content, "_disturbed"));
  }

  async bytes(): Promise<Uint8Array<ArrayBuffer>> {
    if (this.#content instanceof Uint8Array && !this.#taken) {
      this.#taken = true;
      return this.#content;
    }
    const reader = this.unusedBody()?.getReader();
    const chunks: Uint8Array[] = [];
    for (let step = await reader?.read(); step && !step.done; step = await reader?.read()) {
      if (!(step.value instanceof Uint8Array)) throw new TypeError("a body's stream must give Uint8Arrays");
      chunks.push(step.value);
    }
    return joined(chunks);
  }

  async arrayBuffer(): Promise<ArrayBuffer> {
    return (await this.bytes()).buffer;
  }

  async text(): Promise<string> {
    return decoded(await this.bytes());
  }

  async json(): Promise<unknown> {
    return JSON.parse(await this.text());
  }

  async blob(): Promise<Blob> {
    return new Blob([await this.bytes()], { type: this.headers.get("content-type") ?? "" });
  }

  async formData(): Promise<FormData> {
    return readForm(await this.bytes(), this.headers.get("content-type") ?? "");
  }

  protected unusedBody(): ReadableStream | null {
    if (this.bodyUsed) throw new TypeError("the body has already been read");
    return this.body;
  }

  protected copyOfBody(): ReadableStream | null {
    const [kept = null, copy = null] = this.unusedBody()?.tee() ?? [];
    this.#content = kept;
    return copy;
  }
}

function serialized(content: unknown): [bytes: Uint8Array, type?: string] {
  if (content instanceof FormData) return serialized(multipart(content));
  if (content instanceof Blob) return [content[CONTENT].slice(), content.type];
  const bytes = bytesOf(content);
  if (bytes) return [bytes];
  const type = content instanceof URLSearchParams ? "application/x-www-form-urlencoded" : "text/plain";
  return [encoded(String(content)), `${type};charset=UTF-8`];
}
