type Cells = Uint8Array | Int32Array | Float64Array;

/** Rows of numbers, in a typed array for each column. A recording can have millions, which as objects would not fit. */
export class Table<Columns extends Record<string, new (length: number) => Cells>> {
  length = 0;
  /** Adding a row can replace them. */
  readonly columns: { [Name in keyof Columns]: InstanceType<Columns[Name]> };

  /** Room that is never used costs no memory. */
  constructor(
    private readonly types: Columns,
    private room = 1024,
  ) {
    const empty = Object.entries(types).map(([name, Type]) => [name, new Type(room)]);
    this.columns = Object.fromEntries(empty);
  }

  /** Adds rows, and gives the number of the first. */
  add(count = 1): number {
    this.length += count;
    if (this.length <= this.room) return this.length - count;
    this.room = 2 * this.length;
    for (const [name, Type] of Object.entries(this.types)) {
      const cells = new Type(this.room);
      cells.set(this.columns[name]);
      Object.assign(this.columns, { [name]: cells });
    }
    return this.length - count;
  }
}
