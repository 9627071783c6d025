import { Agent, request } from "node:http";
import type { Socket } from "node:net";
import { setTimeout as sleep } from "node:timers/promises";
import { LOOPBACK } from "../support/ports.ts";
import { Watch } from "../support/watch.ts";

const NO_REPLY = 0;

interface Sender {
  /** By message number. */
  statuses: number[];
  connections: number[];
  arrivals: number[];
  firsts: number[];
}

/** Senders that post numbered messages one after another, and the record of what became of each. */
export class Ledger {
  /** Messages that got a 2xx, and how many of those have yet to arrive. */
  promised = 0;
  #owed = 0;
  #running: Promise<void>[] = [];
  #stopping = false;
  readonly #senders: Sender[] = [];
  /** How many there were of each status. */
  readonly #replies = new Map<number, number>();
  readonly #watch = new Watch();

  start(port: number, senders: number): void {
    this.#running = Array.from({ length: senders }, (_, id) => this.#send(port, id));
  }

  async stop(): Promise<void> {
    this.#stopping = true;
    await Promise.all(this.#running);
  }

  arrived(topic: string, payload: Buffer): void {
    const sender = this.#senders[Number(topic.split("/").at(-1))];
    const number = Number(payload);
    sender.arrivals[number] = (sender.arrivals[number] ?? 0) + 1;
    if (sender.arrivals[number] > 1) return;
    sender.firsts.push(number);
    if (isPromise(sender.statuses[number])) this.#owed--;
    this.#watch.changed();
  }

  async waitForPromised(count: number): Promise<void> {
    while (this.promised < count) {
      const before = this.promised;
      await this.#watch.until(
        () => this.promised > before,
        () => `another 2xx after ${before}`,
      );
    }
  }

  async waitForReply(status: number): Promise<void> {
    const before = this.#replies.get(status);
    await this.#watch.until(
      () => this.#replies.get(status) !== before,
      () => `another ${status}`,
    );
  }

  /** Ends when all that was promised has arrived, or when nothing more does. */
  async waitForArrivals(): Promise<void> {
    for (let progress = true; progress && this.#owed > 0; ) {
      const before = this.#owed;
      progress = await this.#watch.until(() => this.#owed < before, String).catch(() => false);
    }
  }

  /** With `perConnection`, order counts only between messages that shared a connection. */
  audit(perConnection = false) {
    const replies = Object.fromEntries(
      [...this.#replies].map(([status, count]) => [status === NO_REPLY ? "none" : status, count]),
    );
    const broken = { lost: 0, outOfOrder: 0, deliveredDespite503: 0 };
    let duplicates = 0;
    for (const { statuses, connections, arrivals, firsts } of this.#senders) {
      for (const [number, status] of statuses.entries()) {
        const times = arrivals[number] ?? 0;
        if (isPromise(status) && times === 0) broken.lost++;
        if (status === 503 && times > 0) broken.deliveredDespite503++;
        duplicates += Math.max(0, times - 1);
      }
      const latest = new Map<number, number>();
      for (const number of firsts.filter((first) => isPromise(statuses[first]))) {
        const stream = perConnection ? connections[number] : 0;
        if (number < (latest.get(stream) ?? 0)) broken.outOfOrder++;
        else latest.set(stream, number);
      }
    }
    return { replies, duplicates, broken };
  }

  async #send(port: number, id: number): Promise<void> {
    const sender: Sender = { statuses: [], connections: [], arrivals: [], firsts: [] };
    const agent = new Agent({ keepAlive: true });
    const options = { host: LOOPBACK, port, method: "POST", path: `/numbered/${id}`, agent };
    let socket: Socket | null = null;
    let connection = 0;
    this.#senders[id] = sender;
    for (let number = 0; !this.#stopping; number++) {
      const status = await new Promise<number>((resolve) => {
        const outgoing = request(options, (reply) => {
          if (reply.socket !== socket) connection++;
          socket = reply.socket;
          reply.resume().on("close", () => resolve(reply.statusCode ?? NO_REPLY));
        });
        outgoing.on("error", () => resolve(NO_REPLY)).end(String(number));
      });
      sender.statuses[number] = status;
      sender.connections[number] = connection;
      this.#replies.set(status, (this.#replies.get(status) ?? 0) + 1);
      if (isPromise(status)) {
        this.promised++;
        if (!sender.arrivals[number]) this.#owed++;
      }
      this.#watch.changed();
      if (!isPromise(status)) await sleep(50);
    }
    agent.destroy();
  }
}

function isPromise(status: number | undefined): boolean {
  return status === 200 || status === 202;
}
