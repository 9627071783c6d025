import type { FetchHead } from "../protocol.ts";
import { encoded } from "./bytes.ts";

/** A short body comes whole, and as text if it is that. */
export type Content = string | Uint8Array | ReadableStream<Uint8Array> | null;

/**
 * What `fetch` gives. A real Response costs more than the rest of a short request, so one is made only for what needs
 * it. Nor would its constructor take a URL, or every status and reason that servers send.
 */
export class Fetched {
  readonly #head: FetchHead;
  readonly #content: Content;
  #headers: Headers | undefined;
  #real: Response | undefined;
  #textTaken = false;

  constructor(head: FetchHead, content: Content) {
    this.#head = head;
    this.#content = content;
  }

  get type(): Response["type"] {
    return "basic";
  }

  get url(): string {
    return this.#head.url;
  }

  get redirected(): boolean {
    return this.#head.redirected;
  }

  get status(): number {
    return this.#head.status;
  }

  get statusText(): string {
    return this.#head.statusText;
  }

  get ok(): boolean {
    return this.status >= 200 && this.status < 300;
  }

  get headers(): Headers {
    this.#headers ??= headersOf(this.#head.headers);
    return this.#headers;
  }

  get body(): Response["body"] {
    return this.#response().body;
  }

  get bodyUsed(): boolean {
    return this.#textTaken || (this.#real?.bodyUsed ?? false);
  }

  text(): Promise<string> {
    const text = this.#takeText();
    return text === undefined ? this.#response().text() : Promise.resolve(text);
  }

  json(): Promise<unknown> {
    const text = this.#takeText();
    return text === undefined ? this.#response().json() : new Promise((resolve) => resolve(JSON.parse(text)));
  }

  arrayBuffer(): Promise<ArrayBuffer> {
    return this.#response().arrayBuffer();
  }

  bytes(): Promise<Uint8Array> {
    return this.arrayBuffer().then((buffer) => new Uint8Array(buffer));
  }

  blob(): Promise<Blob> {
    return this.#response().blob();
  }

  formData(): Promise<FormData> {
    return this.#response().formData();
  }

  clone(): Fetched {
    const copy = new Fetched(this.#head, null);
    copy.#real = this.#response().clone();
    return copy;
  }

  #takeText(): string | undefined {
    if (typeof this.#content !== "string" || this.#textTaken || this.#real) return undefined;
    this.#textTaken = true;
    return this.#content;
  }

  #response(): Response {
    if (this.#real) return this.#real;
    const content = this.#content;
    this.#real = new Response(typeof content === "string" ? encoded(content) : content, { headers: this.headers });
    // So that it refuses a second reading in its own words.
    if (this.#textTaken) void this.#real.arrayBuffer();
    return this.#real;
  }
}
Object.setPrototypeOf(Fetched.prototype, Response.prototype);

function headersOf(lines: string): Headers {
  const headers = new Headers();
  for (const line of lines.split("\n")) {
    const colon = line.indexOf(":");
    if (colon > 0) headers.append(line.slice(0, colon), line.slice(colon + 1));
  }
  return headers;
}
