/** A body this short is taken in whether or not it is read, which frees its connection. */
export const SHORT = 64 * 1024;
/** What a chunk holds beside its bytes, so that a flood of tiny ones is bounded too. */
const OVERHEAD = 128;

/** A reply's body, from its arrival until it is read. */
export class Inbox implements AsyncIterable<Uint8Array> {
  /** Called when a sender that was told to pause may go on. */
  onRoom = (): void => {};
  readonly #chunks: Uint8Array[] = [];
  #weight = 0;
  #end: "complete" | { readonly error: unknown } | undefined;
  #wake: (() => void) | undefined;

  /** Gives whether there is room for more. */
  push(chunk: Uint8Array): boolean {
    if (chunk.length === 0) return true;
    this.#chunks.push(chunk);
    this.#weight += chunk.length + OVERHEAD;
    this.#wake?.();
    return this.#weight <= SHORT;
  }

  complete(): void {
    this.#end ??= "complete";
    this.#wake?.();
  }

  fail(error: unknown): void {
    this.#end ??= { error };
    this.#wake?.();
  }

  get isComplete(): boolean {
    return this.#end === "complete";
  }

  /** All of the body, if it has come. Ask before reading. */
  whole(): Uint8Array | undefined {
    return this.isComplete ? this.#joined() : undefined;
  }

  async *[Symbol.asyncIterator](): AsyncGenerator<Uint8Array, void> {
    while (this.#chunks.length > 0 || !this.#end) {
      if (this.#chunks.length > 0) yield this.#take();
      else {
        await new Promise<void>((resolve) => {
          this.#wake = resolve;
        });
      }
    }
    if (this.#end !== "complete") throw this.#end.error;
  }

  #joined(): Uint8Array {
    return this.#chunks.length === 1 ? (this.#chunks[0] as Uint8Array) : Buffer.concat(this.#chunks);
  }

  #take(): Uint8Array {
    const bytes = this.#joined();
    this.#chunks.length = this.#weight = 0;
    if (!this.#end) this.onRoom();
    return bytes;
  }
}
