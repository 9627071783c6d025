import { asWebError, checkCounts } from "./errors.ts";
import { authority } from "./hosts.ts";
import type { Life } from "./life.ts";
import type { Network } from "./network.ts";
import { FINISHED, type Opened } from "./pipe.ts";
import type { SocketRequest } from "./protocol.ts";

/** The host's side of `socket`. Nothing is read ahead of the plugin but the stream's own small buffer. */
export async function openSocket(network: Network, request: SocketRequest, life: Life): Promise<Opened<undefined>> {
  const target = network.firewall.admit(request.host, request.port);
  checkCounts({ timeout: request.timeout ?? 0 });
  const place = authority(target.host, target.port);
  const inTime = async <T>(ms: number, doing: string, work: Promise<T>): Promise<T> => {
    const callOff = life.endAfter(ms, doing);
    try {
      return await work;
    } catch (error) {
      throw asWebError(error, `${doing} failed`);
    } finally {
      callOff();
    }
  };

  const connecting = network.connect(target, request.tls && [], life);
  const socket = await inTime(request.timeout ?? network.timeout, `connecting to ${place}`, connecting);
  life.onEnd(() => socket.destroy());
  // A plugin that only writes and ends need not close too.
  socket.on("close", () =>
    life.end(socket.errored ? asWebError(socket.errored, `the connection to ${place} broke`) : FINISHED),
  );
  const chunks: AsyncIterator<Uint8Array, undefined> = socket[Symbol.asyncIterator]();
  const { timeout = 0 } = request;
  const written = (data: Uint8Array | string): Promise<void> =>
    new Promise((resolve, reject) => socket.write(data, (error) => (error ? reject(error) : resolve())));
  return {
    head: undefined,
    pipe: {
      read: async () => (await inTime(timeout, `reading from ${place}`, chunks.next())).value ?? null,
      write: (data) => inTime(timeout, `writing to ${place}`, written(data)),
      end: async () => void socket.end(),
    },
  };
}
