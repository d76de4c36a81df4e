import { join } from 'node:path';
import { findProgram } from '../lifetime/children.ts';

/** Where Wireshark's own installers put it, which is not on the path. */
export const TSHARK_PLACES = [
  '/Applications/Wireshark.app/Contents/MacOS/tshark',
  join(process.env.ProgramFiles ?? 'C:\\Program Files', 'Wireshark', 'tshark.exe'),
];

export const INSTALL_TSHARK = `install it (${process.platform === 'linux' ? 'Debian: apt install tshark' : 'it comes with Wireshark'})`;

/** It starts nothing. */
export function findTshark(): string | undefined {
  return findProgram('tshark') ?? TSHARK_PLACES.find((place) => findProgram(place));
}
