/** An item's place in a Roster. */
export interface Place<T> {
  item: T | undefined;
  earlier: Place<T> | undefined;
  later: Place<T> | undefined;
}

/**
 * Items in order of arrival, for what comes and goes with each request. A Set or Map would do the same, but under such
 * churn its discarded tables keep dead items alive through the young collections, and with them whole requests.
 */
export class Roster<T> {
  size = 0;
  #first: Place<T> | undefined;
  #last: Place<T> | undefined;

  get first(): Place<T> | undefined {
    return this.#first;
  }

  add(item: T): Place<T> {
    const place: Place<T> = { item, earlier: this.#last, later: undefined };
    if (this.#last) this.#last.later = place;
    else this.#first = place;
    this.#last = place;
    this.size++;
    return place;
  }

  remove(place: Place<T>): void {
    const { item, earlier, later } = place;
    if (item === undefined) return;
    if (earlier) earlier.later = later;
    else this.#first = later;
    if (later) later.earlier = earlier;
    else this.#last = earlier;
    place.item = place.earlier = place.later = undefined;
    this.size--;
  }

  /** A copy, oldest first. */
  items(): T[] {
    const items: T[] = [];
    for (let place = this.#first; place; place = place.later) items.push(place.item as T);
    return items;
  }
}

/** A Map by number for the same churn. Its discarded tables keep only empty places. */
export class Numbered<T> {
  readonly #places = new Map<number, { item: T | undefined }>();

  get size(): number {
    return this.#places.size;
  }

  get(id: number): T | undefined {
    return this.#places.get(id)?.item;
  }

  add(id: number, item: T): void {
    this.#places.set(id, { item });
  }

  take(id: number): T | undefined {
    const place = this.#places.get(id);
    if (!place) return undefined;
    const { item } = place;
    place.item = undefined;
    this.#places.delete(id);
    return item;
  }

  /** A copy, oldest first. */
  items(): T[] {
    return Array.from(this.#places.values(), ({ item }) => item as T);
  }
}
