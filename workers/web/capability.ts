import type { Capability } from "../capability.ts";
import { COOKIE_MEMORY_BYTES } from "./cookies/memory.ts";

export const piping: Capability = {
  name: "piping",
  globals: [
    ...["pipeTo", "pipeThrough", "WritableStream", "TransformStream", "TextDecoderStream", "TextEncoderStream"],
    ...["ByteLengthQueuingStrategy", "CountQueuingStrategy"],
  ],
  guest: new URL("./guest/standard/piping.js", import.meta.url),
  onlySafe: true,
};

export const web: Capability = {
  name: "web",
  globals: [
    ...["fetch", "Headers", "Request", "Response", "FormData", "Blob", "File", "ReadableStream"],
    ...["WebSocket", "socket", "AbortController", "AbortSignal", "EventTarget", "DOMException"],
  ],
  guest: new URL("./guest/index.js", import.meta.url),
  host: new URL("./host.js", import.meta.url),
  // This takes in the file's lock and its drafts, whose names start with its own.
  files: ({ cookies }) => ({ write: cookies ? [cookies] : [] }),
  sharedBytes: COOKIE_MEMORY_BYTES,
};
