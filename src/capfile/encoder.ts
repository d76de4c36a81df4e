import type { ChunkBuffer } from './chunk-buffer.ts';
import type { FormatName, FrameEncoder } from './format.ts';
import { PcapEncoder } from './pcap-encoder.ts';
import { PcapngEncoder } from './pcapng-encoder.ts';

export function createEncoder(format: FormatName, buffer: ChunkBuffer): FrameEncoder {
  if (format === 'pcapng') return new PcapngEncoder(buffer);
  return new PcapEncoder(buffer, format === 'pcap' ? 'microseconds' : 'nanoseconds');
}
