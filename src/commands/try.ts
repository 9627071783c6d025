import { isUtf8 } from "node:buffer";
import { STATUS_CODES } from "node:http";
import { buffer } from "node:stream/consumers";
import { EXIT_FAILURE, Refusal } from "../errors.ts";
import { bodyTooLarge } from "../http/body.ts";
import { readTarget } from "../http/read-target.ts";
import { refusalReply } from "../http/refusals.ts";
import { type Logs, printable } from "../log.ts";
import { asBuffer, type Message, NO_BYTES } from "../message.ts";
import type { Outbox } from "../outbox/outbox.ts";
import { namedProperties } from "../properties.ts";
import type { Reply, Request } from "../routes/request.ts";
import { loadRouter } from "../routes/router.ts";
import { pairs, text } from "../settings/input.ts";
import type { Settings } from "../settings/table.ts";
import { offlineServices } from "./offline.ts";

/** Runs one request through the routes with no broker, and prints its messages and its reply. */
export async function tryRoute(target: string, headerList: string, settings: Settings, logs: Logs): Promise<number> {
  const given = pairs({ value: headerList, place: "-try-headers", directory: "." });
  const headers = Object.fromEntries(given.map(([name, value]) => [name.toLowerCase(), text(value)]));
  const body = process.stdin.isTTY ? NO_BYTES : await buffer(process.stdin);
  // Whoever tries a plugin wants to see its debug() lines.
  logs.configure({ ...settings, verbose: [...settings.verbose, ["plugin", "TRACE"]] });

  const outbox: Outbox = {
    async send(messages) {
      for (const message of messages) console.log(showMessage(message));
      return "acknowledged";
    },
  };
  const subscriptions = { subscribe: () => ({ granted: Promise.resolve(), close() {} }) };
  const services = { ...offlineServices(settings, logs, outbox), subscriptions };
  const router = await loadRouter(withoutAccessRules(settings), services);
  let reply: Reply;
  try {
    await router.start();
    reply = await router.handle(requestFor(target, headers, body, settings));
  } catch (error) {
    if (!(error instanceof Refusal)) throw error;
    reply = refusalReply(error);
  } finally {
    await router.close();
  }
  console.log(showReply(reply));
  return reply.status < 400 ? 0 : EXIT_FAILURE;
}

/** Who can run this can read the secrets anyway, and should not have to sign a body by hand. */
function withoutAccessRules(settings: Settings): Settings {
  const routes = settings.routes.map((route) => ({
    ...route,
    options: { ...route.options, token: [], signature: [] },
  }));
  return { ...settings, authorization: [], routes };
}

function requestFor(target: string, headers: Record<string, string>, body: Buffer, settings: Settings): Request {
  const request = {
    method: body.length > 0 ? "POST" : "GET",
    target: Buffer.from(target.replace(/^\/?/, "/")).toString("latin1"),
    path: "",
    query: [],
    headers,
    type: headers["content-type"],
    client: "127.0.0.1",
    body: NO_BYTES,
    asked: {},
    route: undefined,
    messages: undefined,
    reserve() {},
    repaired() {},
    async read(maxBytes: number) {
      if (body.length > maxBytes) throw bodyTooLarge(maxBytes);
      return body;
    },
  };
  readTarget(request, settings);
  return request;
}

function showBytes(content: string | Uint8Array): string {
  const bytes = typeof content === "string" ? Buffer.from(content) : asBuffer(content);
  const isText = isUtf8(bytes) && !bytes.includes(0);
  return isText ? bytes.toString().split("\n").map(printable).join("\n") : `0x${bytes.toString("hex")}`;
}

function showMessage({ topic, payload, qos, retain, properties }: Message): string {
  const named = Object.entries(namedProperties(properties)).map(
    ([name, value]) => `${name} ${value instanceof Uint8Array ? showBytes(value) : JSON.stringify(value)}`,
  );
  const how = [`QoS ${qos}`, ...(retain ? ["retained"] : []), ...named].join(", ");
  return `${printable(`PUBLISH ${topic} (${how})`)}\n${showBytes(payload)}\n`;
}

function showReply({ status, headers, body }: Reply): string {
  const lines = Object.entries(headers).flatMap(([name, value]) => [value].flat().map((one) => `${name}: ${one}`));
  return [`HTTP ${status} ${STATUS_CODES[status] ?? ""}`.trim(), ...lines, "", showBytes(body)].join("\n");
}
