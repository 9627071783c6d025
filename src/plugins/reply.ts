import { FRAMING } from "../http/framing.ts";
import { nodeHttp } from "../http/node-http.ts";
import { delivered, JSON_HEADERS } from "../routes/replies.ts";
import type { Reply } from "../routes/request.ts";
import type { Done } from "./job.ts";

const TEXT = { "content-type": "text/plain; charset=utf-8" };
const BYTES = { "content-type": "application/octet-stream" };

/** The reply for what a plugin returned and set. It throws if that is not valid HTTP. */
export function replyFor({ result, outcome, count }: Done): Reply {
  const usual = delivered(outcome, count);
  const { body, json, status, headers } = result;
  if (body === undefined && status === undefined && headers === undefined) return usual;

  const code = status === undefined ? usual.status : Number(status);
  if (!Number.isInteger(code) || code < 200 || code > 599)
    throw new TypeError(`this.status is ${status}, not 200 to 599`);
  const own = headersOf(headers);
  if (code === 204 || code === 205 || code === 304) return { status: code, headers: own, body: "" };
  if (body === undefined) return { status: code, headers: { ...usual.headers, ...own }, body: usual.body };
  const type = body instanceof Uint8Array ? BYTES : json ? JSON_HEADERS : TEXT;
  return { status: code, headers: { ...type, ...own }, body: body instanceof Uint8Array ? body : String(body) };
}

function headersOf(given: unknown): Reply["headers"] {
  const entries = Object.entries(given ?? {}).map(([name, value]: [string, unknown]) => {
    const values = [value].flat().map(String);
    nodeHttp.validateHeaderName(name);
    for (const text of values) nodeHttp.validateHeaderValue(name, text);
    return [name.toLowerCase(), Array.isArray(value) ? values : String(value)] as const;
  });
  return Object.fromEntries(entries.filter(([name]) => !FRAMING.has(name)));
}
