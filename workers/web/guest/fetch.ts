import type { Packet } from "../../protocol.ts";
import type { FetchExtras, FetchHead } from "../protocol.ts";
import { type Asked, byRequest, plainly } from "./asking.ts";
import { Connection, webError } from "./connection.ts";
import { Fetched } from "./fetched.ts";

export interface FetchOptions extends FetchExtras {
  /** Fails unless the status is 2xx, with a `code` such as `WWW CODE 4XX 404` and the `response`. */
  check?: boolean;
}

/** A body this short is taken in whether or not it is read, which frees its connection. */
const READ_AHEAD = 64 * 1024;

/** The standard `fetch`. It is written without `await`, each of which costs QuickJS several promises. */
export function fetch(input: string | URL | Request, options?: (RequestInit & FetchOptions) | null): Promise<Response> {
  return new Promise((resolve, reject) => {
    const signal = options?.signal === undefined && input instanceof Request ? input.signal : options?.signal;
    // The options hold the body, and are not kept while the answer is awaited.
    const check = options?.check;
    const send = ({ request, bytes }: Asked): void => {
      const connection = new Connection(signal);
      const answered = (packet: Packet): void => {
        const response = responseOf(packet as Packet<FetchHead>, connection);
        if (check && !response.ok) reject(statusError(response));
        else resolve(response);
      };
      connection.ask("fetch", { request }, bytes, answered, reject);
    };
    const asked = plainly(input, options);
    if (asked) send(asked);
    else byRequest(input, options).then(send).catch(reject);
  });
}

function responseOf({ value, text, bytes }: Packet<FetchHead>, connection: Connection): Response {
  const head = value as FetchHead;
  const whole = head.hasBody ? (text ?? bytes) : null;
  if (whole === undefined) return new Fetched(head, bodyOf(connection));
  connection.forget();
  return new Fetched(head, whole);
}

function statusError(response: Response): TypeError {
  const { url, status, statusText } = response;
  const message = `${new URL(url).origin} answered ${status} ${statusText}`;
  return Object.assign(webError(`WWW CODE ${Math.floor(status / 100)}XX ${status}`, message), { response });
}

function bodyOf(connection: Connection): ReadableStream<Uint8Array> {
  return new ReadableStream<Uint8Array>(
    {
      async pull(controller) {
        const chunk = await connection.read();
        if (chunk instanceof Uint8Array) return controller.enqueue(chunk);
        connection.close();
        controller.close();
      },
      cancel: () => connection.close(),
    },
    { highWaterMark: READ_AHEAD, size: (chunk) => chunk.length },
  );
}
