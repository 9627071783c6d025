/** What passes between a plugin's side of the web (guest/) and the host's. It is all plain data. */

export type HeaderList = [name: string, value: string][];

export interface Credentials {
  user: string;
  password: string;
}

/** What `fetch` takes beside the standard options. */
export interface FetchExtras {
  /** Answers a Basic or Digest challenge from the URL's own origin. */
  auth?: Credentials;
  /** How often to repeat an idempotent request after a transient failure. The default is 2. */
  retries?: number;
  /** Speaks HTTP/2 to an `http:` URL. An `https:` URL negotiates it anyway. */
  http2?: boolean;
  /** Milliseconds for all of it, the body included; 0 is no limit. The default is four fifths of `-deadline`. */
  timeout?: number;
  /** The largest body after inflating; 0 is no limit. The default is a quarter of `-memory`. */
  maxBytes?: number;
}

export interface FetchRequest extends FetchExtras {
  url: string;
  method?: string;
  headers?: HeaderList;
  redirect?: "follow" | "manual" | "error";
  cookies?: boolean;
  /** The body, where it does not come as bytes. */
  text?: string | undefined;
}

export interface FetchHead {
  /** After redirects. */
  url: string;
  redirected: boolean;
  status: number;
  statusText: string;
  /** A line of `name:value` for each. Most plugins never look, and QuickJS is quick with one string. */
  headers: string;
  hasBody: boolean;
}

export interface SocketRequest {
  host: string;
  port: number;
  tls: boolean;
  timeout?: number;
}

export interface WebSocketRequest {
  url: string;
  protocols: string[];
  headers: HeaderList;
}

export interface WebSocketHead {
  protocol: string;
  extensions: string;
}

export interface WebSocketEnd {
  code: number;
  reason: string;
}

/** What `read` gives: the next bytes or message. The end is null, or for a WebSocket its code and reason. */
export type Received = Uint8Array | string | WebSocketEnd | null;
