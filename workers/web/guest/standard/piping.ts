import {
  ByteLengthQueuingStrategy,
  CountQueuingStrategy,
  ReadableStream,
  TransformStream,
  WritableStream,
} from "web-streams-polyfill";
import { provide } from "./provide.ts";

// The whole streams standard, in place of stream.ts. It is large, so only a safe plugin that names a part of it gets it.

class TextDecoderStream extends TransformStream<Uint8Array, string> {
  readonly encoding: string;

  constructor(...settings: ConstructorParameters<typeof TextDecoder>) {
    const decoder = new TextDecoder(...settings);
    super({
      transform: (bytes, out) => passOn(decoder.decode(bytes, { stream: true }), out),
      flush: (out) => passOn(decoder.decode(), out),
    });
    this.encoding = decoder.encoding;
  }
}

class TextEncoderStream extends TransformStream<string, Uint8Array> {
  readonly encoding = "utf-8";

  constructor() {
    const encoder = new TextEncoder();
    // The first half of a surrogate pair waits for the second.
    let half = "";
    super({
      transform(chunk, out) {
        const text = half + String(chunk);
        half = /[\ud800-\udbff]/.test(text.slice(-1)) ? text.slice(-1) : "";
        passOn(encoder.encode(text.slice(0, text.length - half.length)), out);
      },
      flush: (out) => passOn(encoder.encode(half), out),
    });
  }
}

function passOn<Chunk extends string | Uint8Array>(chunk: Chunk, out: { enqueue(chunk: Chunk): void }): void {
  if (chunk.length > 0) out.enqueue(chunk);
}

provide({ ReadableStream, WritableStream, TransformStream, TextDecoderStream, TextEncoderStream });
provide({ ByteLengthQueuingStrategy, CountQueuingStrategy });
