import { bytesOf, decoded, encoded, joined } from "../bytes.ts";

/** For bodies, which need a Blob's bytes at once. */
export const CONTENT = Symbol("content");

export class Blob {
  readonly type: string;
  readonly [CONTENT]: Uint8Array;

  constructor(parts: Iterable<unknown> = [], { type = "" }: { type?: string } = {}) {
    this.type = /^[ -~]*$/.test(type) ? type.toLowerCase() : "";
    this[CONTENT] = joined(
      Array.from(parts, (part) => (part instanceof Blob ? part[CONTENT] : (bytesOf(part) ?? encoded(String(part))))),
    );
  }

  get size(): number {
    return this[CONTENT].length;
  }

  slice(start?: number, end?: number, type?: string): Blob {
    return new Blob([this[CONTENT].subarray(start, end)], { type });
  }

  stream(): ReadableStream<Uint8Array> {
    return new ReadableStream({
      start: (controller) => {
        if (this.size > 0) controller.enqueue(this[CONTENT].slice());
        controller.close();
      },
    });
  }

  async bytes(): Promise<Uint8Array> {
    return this[CONTENT].slice();
  }

  async arrayBuffer(): Promise<ArrayBuffer> {
    return this[CONTENT].slice().buffer;
  }

  async text(): Promise<string> {
    return decoded(this[CONTENT]);
  }
}

export class File extends Blob {
  readonly name: string;
  readonly lastModified: number;

  constructor(parts: Iterable<unknown>, name: string, options: { type?: string; lastModified?: number } = {}) {
    super(parts, options);
    this.name = String(name);
    this.lastModified = options.lastModified ?? Date.now();
  }
}
