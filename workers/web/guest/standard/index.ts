import { AbortController, AbortSignal } from "./abort.ts";
import { Blob, File } from "./blob.ts";
import { DOMException, Event, EventTarget } from "./events.ts";
import { FormData } from "./form-data.ts";
import { Headers } from "./headers.ts";
import { provide } from "./provide.ts";
import { Request } from "./request.ts";
import { Response } from "./response.ts";
import { ReadableStream } from "./stream.ts";

// The classes around `fetch`, for QuickJS. An unsafe plugin keeps Node's own.
provide({ AbortController, AbortSignal, DOMException, Event, EventTarget });
provide({ Blob, File, FormData, Headers, ReadableStream, Request, Response });
