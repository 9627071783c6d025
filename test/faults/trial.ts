import { setTimeout as sleep } from "node:timers/promises";
import fc from "fast-check";
import mqtt from "mqtt";
import { startBridge } from "../support/bridge.ts";
import { startMosquitto } from "../support/mosquitto.ts";
import { freePort, LOOPBACK } from "../support/ports.ts";
import { startProxy } from "../support/proxy.ts";
import { defer, type Scope } from "../support/scope.ts";
import { tempDir } from "../support/temp.ts";
import { Ledger } from "./ledger.ts";

export interface Trial {
  seed: number;
  spool: boolean;
  processes: number;
  /** Each round has every kind of fault once, in a seeded order. */
  rounds: number;
  /** At least this many get a 2xx. */
  messages: number;
  senders: number;
}

/** Posts numbered messages through real Mosquitto while things break, and tells what became of them. */
export async function runTrial(scope: Scope, { seed, spool, processes, rounds, messages, senders }: Trial) {
  const ledger = new Ledger();
  const broker = await startMosquitto(scope);
  const link = await startProxy(scope, broker);
  const port = await freePort();
  const flags = [
    ...["-http", `http:${LOOPBACK}:${port}`, "-processes", String(processes), "-verbose", "supervisor DEBUG"],
    ...["-timeout", "700", "-retransmit", "1000", ...(spool ? ["-spool", tempDir(scope)] : [])],
  ];
  // At QoS 0 Mosquitto writes to the subscriber before it acknowledges, so killing it loses nothing that it has taken.
  const listen = async () => {
    const client = await mqtt.connectAsync(`mqtt://${LOOPBACK}:${broker.port}`, { reconnectPeriod: 0, keepalive: 0 });
    defer(scope, () => client.end(true));
    client.on("message", (topic, payload) => ledger.arrived(topic, payload)).on("error", () => {});
    await client.subscribeAsync("/numbered/#", { qos: 0 });
    return { closed: new Promise<void>((resolve) => client.once("close", resolve)) };
  };
  let subscriber = await listen();
  let bridge = await startBridge(scope, { broker: link, flags });
  const count = (pattern: RegExp) => bridge.logLines(pattern).length;

  const faults: Record<string, (holdMs: number) => Promise<unknown>> = {
    async "broker killed"(holdMs) {
      await broker.kill();
      link.cut();
      await Promise.all([subscriber.closed, sleep(holdMs)]);
      await broker.start();
      subscriber = await listen();
      link.restore();
    },
    async "link cut"(holdMs) {
      link.cut();
      // A short outage may pass with only 200 and 504, and leave the other promise untried.
      await Promise.all([ledger.waitForReply(spool ? 202 : 503), sleep(holdMs)]);
      link.restore();
    },
    async "link silent"(holdMs) {
      link.silence();
      await sleep(holdMs);
      link.restore();
    },
    async "primary killed"(holdMs) {
      const started = new RegExp(`primary ${holdMs % processes} runs as process (\\d+)`);
      const lives = bridge.logLines(started);
      process.kill(Number(started.exec(lives.at(-1) ?? "")?.[1]), "SIGKILL");
      await bridge.waitForLog(started, lives.length + 1);
    },
    async "service killed"() {
      await bridge.kill();
      bridge = await startBridge(scope, { broker: link, flags, waitFor: "ready" });
    },
    async "service killed with the link silent"(holdMs) {
      link.silence();
      await sleep(holdMs);
      await bridge.kill();
      link.restore();
      bridge = await startBridge(scope, { broker: link, flags, waitFor: "ready" });
    },
    async reload() {
      const reloads = count(/: reloaded/);
      bridge.signal("SIGHUP");
      await bridge.waitForLog(/: reloaded/, reloads + 1);
    },
  };

  const names = Object.keys(faults);
  const round = fc.noBias(fc.shuffledSubarray(names, { minLength: names.length }));
  const schedule = fc.sample(round, { seed, numRuns: rounds }).flat();
  const holds = fc.sample(fc.noBias(fc.nat(1400)), { seed, numRuns: schedule.length });
  const step = Math.ceil(messages / (schedule.length + 1));
  ledger.start(port, senders);
  try {
    for (const [at, name] of schedule.entries()) {
      await ledger.waitForPromised(ledger.promised + step);
      await faults[name](holds[at]);
    }
    await ledger.waitForPromised(ledger.promised + step);
  } finally {
    await ledger.stop();
  }
  await ledger.waitForArrivals();
  // Each primary has a spool of its own, and a new connection may go to any of them.
  return { faults: schedule.length, promised: ledger.promised, ...ledger.audit(spool && processes > 1) };
}

export const NONE_BROKEN = { lost: 0, outOfOrder: 0, deliveredDespite503: 0 };
