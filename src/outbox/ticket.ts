import type { Parcel, Sender } from "../broker/parcel.ts";
import type { Refusal } from "../errors.ts";
import type { Message } from "../message.ts";
import { failedPartWay, type Outcome } from "./outbox.ts";

/** The messages of one `send`, and how far they have come. */
export class Ticket implements Sender {
  readonly messages: readonly Message[];
  readonly since: number = performance.now();
  readonly promise: Promise<Outcome>;
  /** How many the broker link has taken. */
  taken = 0;
  acknowledged = 0;
  waiting = true;
  #settled = 0;
  #refusal: Refusal | undefined;
  #resolve!: (outcome: Outcome) => void;
  #reject!: (refusal: Refusal) => void;
  readonly #onEnd: () => void;

  constructor(messages: readonly Message[], onEnd: () => void) {
    this.messages = messages;
    this.#onEnd = onEnd;
    this.promise = new Promise((resolve, reject) => {
      this.#resolve = resolve;
      this.#reject = reject;
    });
  }

  /** The next message to send. After a refusal the rest stay back, so that what arrived has no gaps at its end. */
  get next(): Message | undefined {
    return this.#refusal ? undefined : this.messages[this.taken];
  }

  /** The broker's first refusal of one of the messages. */
  get refusal(): Refusal | undefined {
    return this.#refusal;
  }

  settled(_parcel: Parcel, refusal?: Refusal): void {
    if (!this.waiting) return;
    if (refusal) this.#refusal ??= refusal;
    else this.acknowledged++;
    if (++this.#settled < this.taken) return;
    if (this.#refusal) this.fail(this.#refusal);
    else if (this.acknowledged === this.messages.length) this.succeed("acknowledged");
  }

  succeed(outcome: Outcome): void {
    this.withdraw();
    this.#resolve(outcome);
  }

  fail(cause: Refusal): void {
    this.withdraw();
    const progress = { total: this.messages.length, acknowledged: this.acknowledged, started: this.taken > 0 };
    this.#reject(failedPartWay(this.#refusal ?? cause, progress));
  }

  /** Leaves the queue: no more of its messages are taken from there. */
  withdraw(): void {
    if (this.waiting) this.#onEnd();
    this.waiting = false;
  }
}
