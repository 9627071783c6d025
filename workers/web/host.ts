import type { OpenCapability } from "../capability.ts";
import type { Packet } from "../protocol.ts";
import { Connections } from "./connections.ts";
import type { Opened } from "./pipe.ts";

/** A Buffer is a window on memory that holds other things. */
const copyOf = (bytes: Uint8Array): Uint8Array => new Uint8Array(bytes);
const packetOf = ({ head, whole }: Opened<unknown>): Packet =>
  typeof whole === "string" ? { value: head, text: whole } : { value: head, bytes: whole && copyOf(whole) };

export const open: OpenCapability = ({ plan, debug }) => {
  const settings = { ...plan.grants, unsafe: !plan.safe, cookieMemory: plan.shared.web as SharedArrayBuffer };
  const web = new Connections(settings, (message) => debug("WARN", message));
  return {
    methods: {
      fetch: ({ id, request }, body) => web.fetch(id, request, body).then(packetOf),
      socket: ({ id, request }) => web.socket(id, request).then(packetOf),
      webSocket: ({ id, request }) => web.webSocket(id, request).then(packetOf),
      async read({ id }) {
        const next = await web.read(id);
        return next instanceof Uint8Array ? { bytes: copyOf(next) } : { value: next };
      },
      write: ({ id, text }, bytes) => web.write(id, bytes ?? String(text)),
      end: ({ id, how }) => web.end(id, how),
      close: ({ id }) => web.close(id),
    },
    close: () => web.closeAll(),
  };
};
