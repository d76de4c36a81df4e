import { formatIpv4, formatIpv6 } from '../kit/addresses.ts';
import { uint32 } from '../kit/bytes.ts';
import { computed } from '../kit/declare.ts';
import type { ComputedField, PlacedField } from '../kit/field.ts';
import type { Layer } from '../kit/packet.ts';

const hasNoNames = ({ packet }: Layer): boolean => packet.isNumeric || (packet.frame.hostNames?.isIdle ?? true);
const textOf = (bytes: Uint8Array, at: number, width: number): string =>
  width === 4 ? formatIpv4(uint32(bytes, at)) : formatIpv6(bytes, at);

/** The name that the trace has given each address of a field, or else the address as text. */
export function hostField(name: string, title: string, address: PlacedField): ComputedField {
  const read: ComputedField['read'] = ({ bytes, start, end, shift, packet }, values) => {
    for (const { offset, width, shifts } of address.places) {
      const at = start + offset + (shifts ? shift : 0);
      if (at + width <= end) values.add(packet.hostName(bytes, at, width) ?? textOf(bytes, at, width), at, width);
    }
  };
  return { ...computed(name, title, 'string', read), spells: { test: hasNoNames, field: address } };
}
