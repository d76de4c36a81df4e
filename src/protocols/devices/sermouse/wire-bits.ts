// What each bit of a packet means, for the tree in Wireshark.
import type { MouseProtocol } from './wire-formats.ts';

/** A run of bits: the lowest of them, their number, and a title. A signed run is in two's complement. */
type Bits = readonly [lowest: number, count: number, title: string, isSigned?: boolean];
type Packet = readonly (readonly Bits[])[];

const MICROSOFT: Packet = [
  [
    [6, 1, 'First byte'],
    [5, 1, 'Left button'],
    [4, 1, 'Right button'],
    [2, 2, 'dy, bits 7 and 6'],
    [0, 2, 'dx, bits 7 and 6'],
  ],
  [[0, 6, 'dx, bits 5 to 0']],
  [[0, 6, 'dy, bits 5 to 0']],
];

const COUNTS: Packet = [[[0, 8, 'Counts to the right', true]], [[0, 8, 'Counts upwards', true]]];

const SUN: Packet = [
  [
    [3, 5, 'First byte'],
    [2, 1, 'Left button is up'],
    [1, 1, 'Middle button is up'],
    [0, 1, 'Right button is up'],
  ],
  ...COUNTS,
];

export const WIRE_BITS: Readonly<Record<MouseProtocol, Packet>> = {
  microsoft: MICROSOFT,
  microsoft3: MICROSOFT,
  logitech: [...MICROSOFT, [[5, 1, 'Middle button']]],
  wheel: [
    ...MICROSOFT,
    [
      [4, 1, 'Middle button'],
      [0, 4, 'Wheel clicks downwards', true],
    ],
  ],
  mousesystems: [...SUN, ...COUNTS],
  sun: SUN,
  mm: [
    [
      [5, 3, 'First byte'],
      [4, 1, 'Moves to the right'],
      [3, 1, 'Moves upwards'],
      [2, 1, 'Left button'],
      [1, 1, 'Middle button'],
      [0, 1, 'Right button'],
    ],
    [[0, 7, 'Size of dx']],
    [[0, 7, 'Size of dy']],
  ],
};
