import type { Parcel, Source } from "../broker/parcel.ts";
import type { Message } from "../message.ts";
import { type Place, Roster } from "../roster.ts";
import { Ticket } from "./ticket.ts";

const AGAIN_MS = 100;

/** Tickets in memory, in order of arrival. All have the same patience, so one timer serves them all. */
export class Queue implements Source {
  readonly #patience: number;
  readonly #onOverdue: (tickets: readonly Ticket[]) => void;
  readonly #open = new Roster<Ticket>();
  /** No earlier ticket has anything left to send. */
  #sending: Place<Ticket> | undefined;
  #timer: NodeJS.Timeout | undefined;

  /** `onOverdue` is called again a little later for a ticket that it neither ends nor withdraws. */
  constructor(patienceMs: number, onOverdue: (tickets: readonly Ticket[]) => void) {
    this.#patience = patienceMs;
    this.#onOverdue = onOverdue;
  }

  /** Open tickets. */
  get length(): number {
    return this.#open.size;
  }

  get state(): { queued: number; queuedMs: number } {
    const oldest = this.#open.first?.item;
    return { queued: this.length, queuedMs: oldest ? performance.now() - oldest.since : 0 };
  }

  tickets(): Ticket[] {
    return this.#open.items();
  }

  add(messages: readonly Message[]): Ticket {
    const ticket = new Ticket(messages, () => this.#remove(place));
    const place: Place<Ticket> = this.#open.add(ticket);
    this.#sending ??= place;
    this.#timer ??= setTimeout(this.#expire, this.#patience);
    return ticket;
  }

  peek(): Message | undefined {
    while (this.#sending && !this.#sending.item?.next) this.#sending = this.#sending.later;
    return this.#sending?.item?.next;
  }

  take(): Parcel {
    const ticket = this.#sending?.item as Ticket;
    return { message: ticket.messages[ticket.taken++] as Message, sender: ticket, key: 0 };
  }

  #remove(place: Place<Ticket>): void {
    if (this.#sending === place) this.#sending = place.later;
    this.#open.remove(place);
  }

  readonly #expire = (): void => {
    const cutoff = performance.now() - this.#patience;
    const overdue: Ticket[] = [];
    for (let place = this.#open.first; place?.item && place.item.since <= cutoff; place = place.later) {
      overdue.push(place.item);
    }
    if (overdue.length > 0) this.#onOverdue(overdue);
    const oldest = this.#open.first?.item;
    this.#timer = oldest && setTimeout(this.#expire, oldest.since > cutoff ? oldest.since - cutoff : AGAIN_MS);
  };
}
