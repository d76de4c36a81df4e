// What a capture that has ended must say about what its trace lacks.
import { counted } from '../support/printable.ts';
import type { Tally } from './tally.ts';

/** Why no frame has been captured so far, or nothing if one has. */
export function whyEmpty({ captured, received, silence }: Tally, filters: readonly string[]): string | undefined {
  if (captured > 0) return undefined;
  if (received === 0) return silence ?? 'the source gave none; check that its device was in use meanwhile';
  const quoted = filters.map((text) => `"${text}"`).join(' and ');
  return `${counted(received, 'frame')} came, and ${quoted ? `none passed ${quoted}` : 'the capture was paused'}`;
}

/** Where `devcap check` would take a trace for whole, since the drops are not in it. */
export function unrecordedDrops(tally: Tally, trace: { format: string; rotation?: object }): string | undefined {
  if (tally.dropped === 0) return undefined;
  if (trace.format !== 'pcapng')
    return 'pcap cannot record the drops, so devcap check will not know of them; write pcapng';
  if (!trace.rotation || !tally.hasLateDrops) return undefined;
  return 'the drops were told only at the end, so only the last file records them, though any file may lack those frames';
}
