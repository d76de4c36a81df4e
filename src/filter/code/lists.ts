import type { Value, Values } from '../../protocols/kit/field.ts';
import { compareValues } from '../values.ts';

const NO_BYTES = new Uint8Array(0);

/** An operand's values in the current frame. One list serves every frame. */
export class ValueList implements Values {
  readonly values: Value[] = [];
  count = 0;
  present = false;

  clear(): void {
    this.count = 0;
    this.present = false;
  }

  add(value: Value): void {
    this.values[this.count++] = value;
  }

  /** Keeps only the value that comes last, for a `sign` of 1, or first, for -1. */
  keepExtreme(value: Value, sign: number): void {
    if (this.count === 0 || sign * compareValues(value, this.values[0]) > 0) this.values[0] = value;
    this.count = 1;
    this.present = true;
  }

  /** Whether some value compares with `value` as one of these signs. */
  some(value: Value, lowest: number, highest: number): boolean {
    for (let index = 0; index < this.count; index++) {
      const sign = Math.sign(compareValues(this.values[index], value));
      if (lowest <= sign && sign <= highest) return true;
    }
    return false;
  }
}

/** Collects the packet's bytes in place of a field's values. A value that was computed has none. */
export class RawList extends ValueList {
  bytes: Uint8Array = NO_BYTES;

  override add(_: Value, at = 0, length = 0): void {
    super.add(this.bytes.subarray(at, at + length));
  }
}

/** Bytes that outlast the buffer they are in. */
export function copyBytes(bytes: Uint8Array, start: number, end: number): Uint8Array {
  return Buffer.from(bytes.subarray(start, end));
}
