import { once } from "node:events";
import { createServer } from "node:http";
import type { AddressInfo } from "node:net";
import { RawConnection } from "../../support/http.ts";
import { LOOPBACK } from "../../support/ports.ts";
import { tempDir } from "../../support/temp.ts";
import { startBridge } from "../contenders/bridge.ts";
import { startMosquitto } from "../contenders/mosquitto.ts";
import { interleave, median } from "../measure/rounds.ts";
import { figure } from "../report.ts";
import { type Bench, type Scenario, under } from "../scenario.ts";

const CALLS = 200;
const WAIT_MS = 100;
/** A burst is short and varies much, so a round has several. */
const BURSTS_PER_ROUND = 5;
const KINDS = ["safe", "unsafe"] as const;

const PLUGIN = `export async function ask(path, headers, data, port) {
  mqtt(path, await (await fetch("http://${LOOPBACK}:" + port)).text());
}`;

/** The slow server shares this thread, and Node's HTTP client would hold up its answers. */
async function bursts(bench: Bench, url: string, path: string, count: number): Promise<() => Promise<number>> {
  const connections = await Promise.all(Array.from({ length: count }, () => RawConnection.open(url)));
  bench.after(() => connections.map(({ socket }) => socket.destroy()));
  const request = `POST ${path} HTTP/1.1\r\nHost: bench\r\nContent-Length: 1\r\n\r\n?`;
  return async () => {
    const start = performance.now();
    for (const { socket } of connections) socket.write(request);
    const replies = await Promise.all(connections.map((connection) => connection.reply()));
    const ms = performance.now() - start;
    const failed = replies.find(({ status, json }) => status !== 200 || (json && json.published !== 1));
    if (failed) bench.fault(`${path}: ${failed.status} ${failed.text}`);
    return ms;
  };
}

export const waiting: Scenario = {
  name: "waiting",
  title: `${CALLS} plugin calls at once, each waiting ${WAIT_MS} ms for a web server`,
  async run(bench) {
    const slow = createServer((_, response) => setTimeout(() => response.end("21.5"), WAIT_MS));
    await once(slow.listen(0, LOOPBACK), "listening");
    bench.after(() => slow.close().closeAllConnections());
    const { port } = slow.address() as AddressInfo;
    const allow = `{-allow ${LOOPBACK}:${port}}`;
    const routes = `/safe ask!${port}@ask.js ${allow} /unsafe ask!${port}@!ask.js ${allow}`;
    const flags = ["-exts", tempDir(bench, { "ask.js": PLUGIN }), "-routes", routes];

    const rows = [["", "set_tcp_nodelay", "median ms", "lowest", "highest"]];
    /** Gives the time for all over the time for one, for each kind of plugin. */
    const measure = async (nodelay: boolean): Promise<number[]> => {
      const { url } = await startBridge(bench, await startMosquitto(bench, [`set_tcp_nodelay ${nodelay}`]), flags);
      const trials: Record<string, () => Promise<number>> = {
        "no bridge, all": await bursts(bench, `http://${LOOPBACK}:${port}`, "/", CALLS),
      };
      for (const kind of KINDS) {
        trials[`${kind}, one`] = await bursts(bench, url, `/${kind}`, 1);
        trials[`${kind}, all`] = await bursts(bench, url, `/${kind}`, CALLS);
      }
      const results = await interleave({ rounds: bench.rounds * BURSTS_PER_ROUND }, trials);
      for (const [name, times] of Object.entries(results)) {
        rows.push([name, String(nodelay), ...[median(times), Math.min(...times), Math.max(...times)].map(figure)]);
      }
      return KINDS.map((kind) => median(results[`${kind}, all`] ?? []) / median(results[`${kind}, one`] ?? []));
    };
    // By default Mosquitto holds back the last acknowledgements of any burst for 40 ms, whatever the plugin did.
    const [prompt, usual] = [await measure(true), await measure(false)];
    bench.table(rows);
    return KINDS.flatMap((kind, at) => [
      under(`${kind}: time for all / time for one`, prompt[at] ?? Number.NaN, 1.5),
      under(`${kind}: the same with Mosquitto's default`, usual[at] ?? Number.NaN, 2),
    ]);
  },
};
