/** A binary heap, for items that come in any order and leave in the order of `precedes`. */
export class Heap<Item> {
  private readonly items: Item[] = [];

  constructor(private readonly precedes: (a: Item, b: Item) => boolean) {}

  get size(): number {
    return this.items.length;
  }

  get first(): Item | undefined {
    return this.items.at(0);
  }

  add(item: Item): void {
    const { items, precedes } = this;
    let slot = items.length;
    for (; slot > 0 && precedes(item, items[(slot - 1) >> 1]); slot = (slot - 1) >> 1)
      items[slot] = items[(slot - 1) >> 1];
    items[slot] = item;
  }

  removeFirst(): void {
    const { items, precedes } = this;
    const last = items.pop();
    if (last === undefined || items.length === 0) return;
    let slot = 0;
    for (let child = 1; child < items.length; slot = child, child = 2 * slot + 1) {
      if (child + 1 < items.length && precedes(items[child + 1], items[child])) child++;
      if (!precedes(items[child], last)) break;
      items[slot] = items[child];
    }
    items[slot] = last;
  }
}
