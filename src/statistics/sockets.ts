// The two ends of a layer, for the statistics that tell who talked to whom.
import { formatEther, formatIpv4, formatIpv6 } from '../protocols/kit/addresses.ts';
import { uint16 } from '../protocols/kit/bytes.ts';
import type { Field } from '../protocols/kit/field.ts';
import type { Layer } from '../protocols/kit/packet.ts';
import { FirstValue, protocolId } from './statistic.ts';

type Address = number | Uint8Array;

export interface Socket {
  readonly host: string;
  readonly port?: number;
}

export const END = { source: 0, destination: 1 } as const;

function hostText(address: Address): string {
  if (typeof address === 'number') return formatIpv4(address);
  return address.length === 16 ? formatIpv6(address) : formatEther(address);
}

function isSame(a: Address, b: Address | undefined): boolean {
  if (typeof a === 'number' || typeof b !== 'object') return a === b;
  for (let index = 0; index < a.length; index++) if (a[index] !== b[index]) return false;
  return true;
}

/** Reads the ends of one protocol's layers: `eth`, `ip`, `ipv6`, `tcp` or `udp`. */
export class Sockets {
  readonly id: number;
  readonly hasPorts: boolean;
  private readonly addresses: ReadonlyMap<number, readonly FirstValue<Address>[]>;

  constructor(protocol: string) {
    this.id = protocolId(protocol);
    this.hasPorts = protocol === 'tcp' || protocol === 'udp';
    const ends = (name: string): FirstValue<Address>[] => [
      new FirstValue(`${name}.src`),
      new FirstValue(`${name}.dst`),
    ];
    this.addresses = new Map(
      (this.hasPorts ? ['ip', 'ipv6'] : [protocol]).map((name) => [protocolId(name), ends(name)]),
    );
  }

  get fields(): Field[] {
    return [...this.addresses.values()].flat().map(({ field }) => field);
  }

  socket(layer: Layer, end: number): Socket {
    const address = this.address(layer, end);
    return { host: address === undefined ? '' : hostText(address), port: this.port(layer, end) };
  }

  /** Gives a test of whether a later layer comes from the same end as this one. */
  sameSource(first: Layer): (layer: Layer) => boolean {
    const found = this.address(first, END.source) ?? 0;
    const [address, port] = [typeof found === 'number' ? found : Uint8Array.from(found), this.port(first, END.source)];
    return (layer) => port === this.port(layer, END.source) && isSame(address, this.address(layer, END.source));
  }

  private port({ bytes, start }: Layer, end: number): number | undefined {
    return this.hasPorts ? uint16(bytes, start + 2 * end) : undefined;
  }

  /** From the layer itself, or the nearest one that carries it. */
  private address({ packet: { layers }, index: own }: Layer, end: number): Address | undefined {
    for (let index = own; index >= 0; index--) {
      const ends = this.addresses.get(layers[index].protocol);
      if (ends) return ends[end].in(layers[index]);
    }
    return undefined;
  }
}
