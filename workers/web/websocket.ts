import { once } from "node:events";
import type { IncomingMessage } from "node:http";
import { WebSocket } from "ws";
import { asWebError } from "./errors.ts";
import { requestHeaders } from "./http/headers.ts";
import type { Life } from "./life.ts";
import type { Network } from "./network.ts";
import type { Opened, Pipe } from "./pipe.ts";
import type { Received, WebSocketHead, WebSocketRequest } from "./protocol.ts";
import { admitUrl, isSecure, webUrl } from "./target.ts";

/** The host's side of `WebSocket`. It is on ws because undici's cannot be paused while a plugin is behind. */
export async function openWebSocket(
  network: Network,
  request: WebSocketRequest,
  life: Life,
): Promise<Opened<WebSocketHead>> {
  const url = webUrl(request.url, ["ws:", "wss:"]);
  const target = admitUrl(network.firewall, url);
  const asHttp = new URL(url.href.replace(/^ws/, "http"));
  const callOff = life.endAfter(network.timeout, `connecting to ${url.origin}`);
  try {
    const headers = requestHeaders(request.headers);
    const cookie = await network.cookieHeader(asHttp, headers.get("cookie"));
    if (cookie) headers.set("cookie", cookie);
    const socket = await network.connect(target, isSecure(url) && ["http/1.1"], life, asHttp);
    life.onEnd(() => socket.destroy());
    const link = new WebSocket(url, request.protocols, {
      headers: Object.fromEntries(headers),
      createConnection: () => socket.resume(),
      maxPayload: network.maxBytes,
      // With compression, one packet could inflate to many large messages before a pause took hold.
      perMessageDeflate: false,
    });
    const pipe = pipeOf(link, url);
    const [[reply]] = (await Promise.all([once(link, "upgrade"), once(link, "open")])) as [[IncomingMessage], unknown];
    await network.keepCookies(asHttp, reply.headers["set-cookie"] ?? []);
    return { head: { protocol: link.protocol, extensions: link.extensions }, pipe };
  } catch (error) {
    throw asWebError(error, `cannot open a WebSocket to ${url.origin}`);
  } finally {
    callOff();
  }
}

function pipeOf(link: WebSocket, { origin }: URL): Pipe {
  const unread: (Received | Error)[] = [];
  let wake = (): void => {};
  const arrive = (event: (typeof unread)[number]): void => {
    unread.push(event);
    wake();
  };
  link.on("message", (data: Buffer, binary) => {
    link.pause();
    arrive(binary ? data : data.toString());
  });
  link.on("close", (code, reason) => arrive({ code, reason: reason.toString() }));
  link.on("error", (error: NodeJS.ErrnoException) => {
    const tooLong = error.code === "WS_ERR_UNSUPPORTED_MESSAGE_LENGTH";
    arrive(
      asWebError(
        error,
        `a message from ${origin} is ${tooLong ? "over a quarter of -memory" : "bad"}`,
        tooLong ? "WWW LIMIT" : "WWW DATA",
      ),
    );
  });
  return {
    async read() {
      if (unread.length === 0) {
        link.resume();
        await new Promise<void>((resolve) => {
          wake = resolve;
        });
      }
      const event = unread.shift() ?? null;
      if (event instanceof Error) throw event;
      return event;
    },
    write: (data) => new Promise((resolve, reject) => link.send(data, (error) => (error ? reject(error) : resolve()))),
    end: async ({ code, reason }) => link.close(code, reason),
  };
}
