import { decoded, encoded } from "../bytes.ts";
import { File } from "./blob.ts";
import { FormData } from "./form-data.ts";

const [CR, LF, DASH] = [13, 10, 45];
const BLANK_LINE = new Uint8Array([CR, LF, CR, LF]);

/** What `formData()` makes of a body. It runs in the interpreter, whose memory bounds a form of many parts. */
export function readForm(body: Uint8Array, type: string): FormData {
  const form = new FormData();
  if (/^application\/x-www-form-urlencoded\s*(;|$)/i.test(type)) {
    for (const [name, value] of new URLSearchParams(decoded(body))) form.append(name, value);
  } else if (/^multipart\/form-data\s*;/i.test(type)) {
    for (const part of partsOf(body, parameter(type, "boundary") ?? bad("has no boundary"))) addPart(form, part);
  } else bad(`has the Content-Type ${JSON.stringify(type)}`);
  return form;
}

/** RFC 2046, 5.1.1. */
function* partsOf(body: Uint8Array, boundary: string): Generator<Uint8Array> {
  const delimiter = encoded(`\r\n--${boundary}`);
  const after = (from: number): number => find(body, delimiter, from) + delimiter.length;
  // The first delimiter needs no line end before it.
  let start = isAt(body, delimiter.subarray(2), 0) ? delimiter.length - 2 : after(0);
  while (body[start] !== DASH || body[start + 1] !== DASH) {
    const next = after(start);
    yield body.subarray(start, next - delimiter.length);
    start = next;
  }
}

function addPart(form: FormData, part: Uint8Array): void {
  const headEnd = find(part, BLANK_LINE, 0);
  const head = decoded(part.subarray(0, headEnd));
  const content = part.subarray(headEnd + BLANK_LINE.length);
  const [, disposition = ""] = /^content-disposition:(.*)$/im.exec(head) ?? [];
  const [, type = "text/plain"] = /^content-type:(.*)$/im.exec(head) ?? [];
  const name = parameter(disposition, "name") ?? bad("has a part with no name");
  const filename = parameter(disposition, "filename");
  form.append(name, filename === undefined ? decoded(content) : new File([content], filename, { type: type.trim() }));
}

/** Browsers percent-encode quotes and line ends in a name, and nothing else. */
function parameter(header: string, wanted: string): string | undefined {
  for (const [, name = "", quoted, bare] of header.matchAll(/;\s*([^\s=;]+)=(?:"([^"]*)"|([^\s;]*))/g)) {
    if (name.toLowerCase() === wanted) return (quoted ?? bare)?.replace(/%(22|0A|0D)/gi, decodeURIComponent);
  }
  return undefined;
}

function find(bytes: Uint8Array, line: Uint8Array, from: number): number {
  for (let at = bytes.indexOf(CR, from); at >= 0; at = bytes.indexOf(CR, at + 1)) if (isAt(bytes, line, at)) return at;
  return bad("breaks off");
}

function isAt(bytes: Uint8Array, wanted: Uint8Array, at: number): boolean {
  return wanted.every((byte, index) => bytes[at + index] === byte);
}

function bad(how: string): never {
  throw new TypeError(`the body is no form: it ${how}`);
}
