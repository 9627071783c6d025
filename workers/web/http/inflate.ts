import { pipeline, Readable, type Transform } from "node:stream";
import zlib from "node:zlib";
import { asWebError, WebError } from "../errors.ts";
import { type Incoming, valuesOf } from "./exchange.ts";

export const ACCEPTED_CODINGS = "gzip, deflate, br";
const MOST_CODINGS = 3;
const OPTIONS = { chunkSize: 64 * 1024 };

type Bytes = AsyncGenerator<Uint8Array, void>;

interface Decoder {
  stream(options: zlib.ZlibOptions): Transform;
  atOnce(bytes: Uint8Array, options: zlib.ZlibOptions): Uint8Array;
}

/** Picks by the first bytes. */
type Coding = (first: Uint8Array) => Decoder;

const GZIP: Decoder = { stream: zlib.createGunzip, atOnce: zlib.gunzipSync };
const BROTLI: Decoder = { stream: zlib.createBrotliDecompress, atOnce: zlib.brotliDecompressSync };
const ZLIB: Decoder = { stream: zlib.createInflate, atOnce: zlib.inflateSync };
const RAW: Decoder = { stream: zlib.createInflateRaw, atOnce: zlib.inflateRawSync };

const CODINGS = new Map<string, Coding>([
  ["gzip", () => GZIP],
  ["x-gzip", () => GZIP],
  ["br", () => BROTLI],
  // Some servers leave out the zlib header, whose first four bits are 8.
  ["deflate", ([first = 0]) => ((first & 0x0f) === 8 ? ZLIB : RAW)],
]);

/** In the order in which they were applied. */
function codingsOf(reply: Incoming): Coding[] {
  const names =
    valuesOf(reply, "content-encoding")
      .join()
      .toLowerCase()
      .match(/[^\s,]+/g) ?? [];
  const codings = names.filter((name) => name !== "identity").map((name) => CODINGS.get(name));
  if (codings.length > MOST_CODINGS)
    throw new WebError("WWW DATA", `the reply from ${reply.url.origin} is compressed ${codings.length} times`);
  // As in the standard, a body with an unknown coding is passed on as it came.
  return codings.every((coding) => coding !== undefined) ? codings : [];
}

/** A whole body, inflated, or undefined if that takes over `most` bytes or fails. `plainBody` then tells why. */
export function plainAtOnce(reply: Incoming, body: Uint8Array, most: number): Uint8Array | undefined {
  const decode = (bytes: Uint8Array, coding: Coding): Uint8Array =>
    coding(bytes).atOnce(bytes, { maxOutputLength: Math.ceil(most) });
  try {
    const plain = codingsOf(reply).reduceRight(decode, body);
    return plain.length <= most ? plain : undefined;
  } catch {
    return undefined;
  }
}

/** The body, inflated only as fast as it is read, and cut off past `maxBytes` unless that is 0. */
export async function* plainBody(reply: Incoming, maxBytes: number): Bytes {
  const { origin } = reply.url;
  const codings = codingsOf(reply);
  let size = 0;
  try {
    for await (const chunk of codings.reduceRight(decoded, received(reply))) {
      size += chunk.length;
      if (maxBytes > 0 && size > maxBytes) {
        throw new WebError(
          "WWW LIMIT",
          `the reply from ${origin} is over ${maxBytes} bytes; raise -memory or maxBytes`,
        );
      }
      yield chunk;
    }
  } catch (error) {
    throw asWebError(error, `cannot inflate the reply from ${origin}`, "WWW DATA");
  }
}

async function* received({ body, url }: Incoming): Bytes {
  try {
    yield* body;
  } catch (error) {
    throw asWebError(error, `the reply from ${url.origin} broke off`);
  }
}

async function* decoded(source: Bytes, coding: Coding): Bytes {
  const first = await source.next();
  if (first.done) return;
  const inflater = coding(first.value).stream(OPTIONS);
  inflater.write(first.value);
  yield* pipeline(Readable.from(source, { objectMode: false }), inflater, () => {});
}
