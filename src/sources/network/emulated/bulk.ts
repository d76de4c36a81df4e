import type { Address } from './address.ts';
import type { Host } from './host.ts';
import { Port } from './port-table.ts';

export const MAX_FILE_BYTES = 0x20_0000;

/** No colon or line end: after a loss, Wireshark would take the rest of a body for HTTP headers. */
const FILE = new Uint8Array(Buffer.alloc(MAX_FILE_BYTES, 'Emulated traffic from devcap. ').buffer);

export function fileOf(size: number): Uint8Array {
  // It is no Buffer, since parts of those are much slower to make.
  return FILE.subarray(0, size);
}

const ignore = (): void => {};

/** The discard service of RFC 863. */
export function serveDiscard(host: Host): void {
  host.tcp.listeners.set(Port.discard, () => ({ onData: ignore }));
}

/**
 * Uploads are not HTTP. The capture sees all that the client sends, lost or not, and Wireshark reports a reassembly
 * error for a fast retransmission within a message that it has already put together.
 */
export function upload(host: Host, server: Address, size: number, done: () => void): void {
  host.tcp.connect(server, Port.discard, (connection) => ({
    onOpen: () => {
      connection.write(fileOf(size));
      connection.close();
    },
    onData: ignore,
    onEnd: done,
  }));
}
