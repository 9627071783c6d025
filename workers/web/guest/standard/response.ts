import { Body } from "./body.ts";
import { Headers, type HeadersInit } from "./headers.ts";

interface ResponseInit {
  status?: number;
  statusText?: string;
  headers?: HeadersInit;
}

export class Response extends Body {
  readonly status: number;
  readonly statusText: string;
  readonly url: string = "";
  readonly redirected: boolean = false;
  readonly type: string = "default";

  constructor(body?: unknown, { status = 200, statusText = "", headers }: ResponseInit = {}) {
    super(body, new Headers(headers));
    if (!(status >= 200 && status <= 599)) throw new RangeError("the status must be from 200 to 599");
    this.status = status;
    this.statusText = statusText;
  }

  static json(value: unknown, { status, statusText, headers: given }: ResponseInit = {}): Response {
    const headers = new Headers(given);
    if (!headers.has("content-type")) headers.set("content-type", "application/json");
    return new Response(JSON.stringify(value), { status, statusText, headers });
  }

  static redirect(url: string | URL, status = 302): Response {
    return new Response(null, { status, headers: { location: new URL(String(url)).href } });
  }

  get ok(): boolean {
    return this.status < 300;
  }

  clone(): Response {
    const { status, statusText } = this;
    return Object.assign(new Response(this.copyOfBody(), { headers: this.headers }), { status, statusText });
  }
}
