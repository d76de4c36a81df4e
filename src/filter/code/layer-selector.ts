import { ownersOf, readInLayer } from '../../dissection/catalogue.ts';
import type { Field } from '../../protocols/kit/field.ts';
import type { Packet } from '../../protocols/kit/packet.ts';
import { type Range, rangeEnd, rangeStart } from '../syntax/ranges.ts';
import { ValueList } from './lists.ts';

/** A layer's number among those of its protocol, counted from 1. */
function layerNumber({ layers }: Packet, index: number): number {
  let number = 1;
  for (let outer = 0; outer < index; outer++) if (layers[outer].protocol === layers[index].protocol) number++;
  return number;
}

/** The test of whether the `#` operator selects the layer at an index of `packet.layers`. */
export function layerSelector(field: Field, ranges: readonly Range[], packet: Packet): (index: number) => boolean {
  const owners = ownersOf(field);
  const found = new ValueList();
  const countsBack = ranges.some(({ start, last = 0 }) => start < 0 || last < 0);

  /** Negative numbers count back from the last layer that has the field. */
  function lastNumber(): number {
    found.clear();
    for (let index = packet.depth - 1; index >= 0; index--) {
      if (owners.includes(packet.layers[index].protocol)) readInLayer(field, packet.layers[index], found);
      if (found.count > 0) return layerNumber(packet, index);
    }
    return 0;
  }

  return (index) => {
    const number = layerNumber(packet, index);
    const size = (countsBack ? lastNumber() : number) + 1;
    for (const range of ranges) if (rangeStart(range, size) <= number && number < rangeEnd(range, size)) return true;
    return false;
  };
}
