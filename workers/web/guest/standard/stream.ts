type Step<T> = { done: false; value: T } | { done: true; value: undefined };

interface Controller<T> {
  enqueue(chunk: T): void;
  close(): void;
  error(reason: unknown): void;
}

interface Source<T> {
  start?(controller: Controller<T>): unknown;
  pull?(controller: Controller<T>): unknown;
  cancel?(reason: unknown): unknown;
}

interface Reader<T> {
  read(): Promise<Step<T>>;
  cancel(reason?: unknown): Promise<void>;
  releaseLock(): void;
}

/** The reading half of the standard's streams: a default reader, iteration and `tee`. piping.ts has the rest. */
export class ReadableStream<T = Uint8Array> implements AsyncIterable<T> {
  locked = false;
  /** Whether it has been read from, under the name that the streams of piping.ts have for that. */
  _disturbed = false;
  readonly #source: Source<T>;
  readonly #size: (chunk: T) => number;
  readonly #chunks: T[] = [];
  readonly #readers: { resolve(step: Step<T>): void; reject(reason: unknown): void }[] = [];
  #room: number;
  #end: "closed" | { reason: unknown } | undefined;
  #busy = false;
  #pullAgain = false;

  readonly #controller: Controller<T> = {
    enqueue: (chunk) => {
      if (this.#end) throw new TypeError("the stream is closed");
      this.#chunks.push(chunk);
      this.#room -= this.#size(chunk);
      this.#flow();
    },
    close: () => {
      this.#end ??= "closed";
      this.#flow();
    },
    error: (reason) => {
      if (this.#end) return;
      this.#end = { reason };
      this.#chunks.length = 0;
      this.#flow();
    },
  };

  constructor(source: Source<T> = {}, strategy: { highWaterMark?: number; size?(chunk: T): number } = {}) {
    this.#source = source;
    this.#room = strategy.highWaterMark ?? 1;
    this.#size = strategy.size ?? (() => 1);
    this.#pullAgain = true;
    void this.#ask("start");
  }

  getReader(): Reader<T> {
    if (this.locked) throw new TypeError("the stream already has a reader");
    this.locked = true;
    return {
      read: () =>
        new Promise((resolve, reject) => {
          this._disturbed = true;
          this.#readers.push({ resolve, reject });
          this.#flow();
        }),
      cancel: (reason) => this.#cancel(reason),
      releaseLock: () => {
        this.locked = false;
      },
    };
  }

  async cancel(reason?: unknown): Promise<void> {
    if (this.locked) throw new TypeError("the stream has a reader; cancel that");
    await this.#cancel(reason);
  }

  tee(): [ReadableStream<T>, ReadableStream<T>] {
    const reader = this.getReader();
    const open = new Set<Controller<T>>();
    const pull = (): Promise<void> =>
      reader.read().then(
        (step) => {
          for (const branch of open) step.done ? branch.close() : branch.enqueue(step.value);
        },
        (reason: unknown) => {
          for (const branch of open) branch.error(reason);
        },
      );
    const branch = (): ReadableStream<T> => {
      let own: Controller<T>;
      const start = (controller: Controller<T>): void => {
        own = controller;
        open.add(own);
      };
      return new ReadableStream({
        start,
        pull,
        cancel: (reason) => open.delete(own) && open.size === 0 && reader.cancel(reason),
      });
    };
    return [branch(), branch()];
  }

  async *[Symbol.asyncIterator](): AsyncGenerator<T, void> {
    const reader = this.getReader();
    try {
      for (let step = await reader.read(); !step.done; step = await reader.read()) yield step.value;
    } finally {
      reader.releaseLock();
      await this.#cancel();
    }
  }

  async #cancel(reason?: unknown): Promise<void> {
    const wasOpen = !this.#end;
    this._disturbed = true;
    this.#chunks.length = 0;
    this.#controller.close();
    if (wasOpen) await this.#source.cancel?.(reason);
  }

  /** Serves the waiting readers, and asks the source for more while there is room. */
  #flow(): void {
    while (this.#readers.length > 0 && this.#chunks.length > 0) {
      const value = this.#chunks.shift() as T;
      this.#room += this.#size(value);
      this.#readers.shift()?.resolve({ done: false, value });
    }
    const end = this.#end;
    if (end) {
      for (const { resolve, reject } of this.#readers.splice(0))
        end === "closed" ? resolve({ done: true, value: undefined }) : reject(end.reason);
    } else if (this.#room > 0 || this.#readers.length > 0) {
      this.#pullAgain = this.#busy;
      if (!this.#busy) void this.#ask("pull");
    }
  }

  async #ask(what: "start" | "pull"): Promise<void> {
    this.#busy = true;
    try {
      await this.#source[what]?.(this.#controller);
    } catch (reason) {
      this.#controller.error(reason);
    }
    this.#busy = false;
    if (this.#pullAgain) this.#flow();
  }
}
