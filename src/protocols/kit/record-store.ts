const SIZES = { Int8: 1, Uint8: 1, Uint16: 2, Int32: 4, Uint32: 4, Float64: 8 } as const;
const AT_HAND = 1024;
const PAGE_BITS = 12;

export type Stored = keyof typeof SIZES | 'Boolean';
/** How each property is stored, by its path from the item: `low.window`. */
export type RecordLayout = Readonly<Record<string, Stored>>;

type Copy<Item> = (item: Item, page: DataView, at: number) => void;

/**
 * Keeps millions of items of numbers in a few bytes each, outside the heap. Those in use are ordinary objects, of which
 * there are only so many, so an item is valid only until the next is taken.
 */
export class RecordStore<Item> {
  private readonly items: (Item | undefined)[] = new Array(AT_HAND).fill(undefined);
  /** The index of each item at hand, or -1. */
  private readonly indexes = new Int32Array(AT_HAND).fill(-1);
  private readonly pages: DataView[] = [];
  private readonly blank: DataView;
  private readonly size: number;
  private readonly save: Copy<Item>;
  private readonly load: Copy<Item>;

  constructor(
    private readonly create: () => Item,
    layout: RecordLayout,
  ) {
    // The first two bytes hold the booleans, of which there may be 16.
    let [size, saving, loading] = [2, '', 'const flags = page.getUint16(at, true);'];
    const flags: string[] = [];
    for (const [path, stored] of Object.entries(layout)) {
      if (stored === 'Boolean') {
        loading += `item.${path} = (flags & ${1 << flags.length}) !== 0;`;
        flags.push(`(item.${path} ? ${1 << flags.length} : 0)`);
        continue;
      }
      saving += `page.set${stored}(at + ${size}, item.${path}, true);`;
      loading += `item.${path} = page.get${stored}(at + ${size}, true);`;
      size += SIZES[stored];
    }
    if (flags.length > 16) throw new Error('a record has room for 16 booleans');
    saving += `page.setUint16(at, ${flags.join(' | ') || 0}, true);`;
    [this.save, this.load] = [saving, loading].map((body) => new Function('item', 'page', 'at', body) as Copy<Item>);
    this.size = size;
    this.blank = new DataView(new ArrayBuffer(size));
    this.save(create(), this.blank, 0);
  }

  /** The item with this index, as it was left, or as `create` makes one if it `isNew`. */
  take(index: number, isNew: boolean): Item {
    const place = index & (AT_HAND - 1);
    return this.indexes[place] === index && !isNew ? (this.items[place] as Item) : this.fetch(place, index, isNew);
  }

  private fetch(place: number, index: number, isNew: boolean): Item {
    const item = this.items[place] ?? this.create();
    const leaving = this.indexes[place];
    if (leaving >= 0 && leaving !== index) this.save(item, this.pageOf(leaving), this.offsetOf(leaving));
    if (isNew) this.load(item, this.blank, 0);
    else this.load(item, this.pageOf(index), this.offsetOf(index));
    this.items[place] = item;
    this.indexes[place] = index;
    return item;
  }

  private pageOf(index: number): DataView {
    const { pages } = this;
    while (pages.length <= index >> PAGE_BITS) pages.push(new DataView(new ArrayBuffer(this.size << PAGE_BITS)));
    return pages[index >> PAGE_BITS];
  }

  private offsetOf(index: number): number {
    return (index & ((1 << PAGE_BITS) - 1)) * this.size;
  }
}
