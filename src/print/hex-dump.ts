// `-x`.

import { findField, readInLayer } from '../dissection/catalogue.ts';
import type { Message } from '../protocols/http/message.ts';
import type { Field } from '../protocols/kit/field.ts';
import type { Layer, Packet } from '../protocols/kit/packet.ts';
import { isPrintable } from '../protocols/kit/text.ts';
import { PROTOCOLS } from '../protocols/registry.ts';
import { counted } from '../support/printable.ts';
import type { TextWriter } from '../support/text-writer.ts';

export const ROW_BYTES = 16;
const [NEWLINE, SPACE, DOT] = [0x0a, 0x20, 0x2e];

/** The fields whose bytes are not in the frame as they are, and so get a dump of their own. */
const DATA_SOURCES: Readonly<Record<string, string>> = {
  'ip.reassembled.data': 'Reassembled IPv4',
  'ipv6.reassembled.data': 'Reassembled IPv6',
  'tcp.reassembled.data': 'Reassembled TCP',
  'http.file_data': 'Uncompressed entity body',
};

export const dataSourceFields = (): Field[] => Object.keys(DATA_SOURCES).flatMap((name) => findField(name) ?? []);

/** The printable ASCII characters, and a dot for each other byte. */
export function writeDotted(out: TextWriter, bytes: Uint8Array, start: number, end: number): void {
  for (let at = start; at < end; at++) out.byte(isPrintable(bytes[at]) ? bytes[at] : DOT);
}

function writeRows(out: TextWriter, bytes: Uint8Array): void {
  const digits = Math.max(4, (bytes.length - 1).toString(16).length);
  for (let at = 0; at < bytes.length; at += ROW_BYTES) {
    const end = Math.min(at + ROW_BYTES, bytes.length);
    out.hex(at, digits);
    out.text('  ');
    const start = out.length;
    out.hexBytes(bytes, at, end, SPACE);
    out.padEnd(start, 3 * ROW_BYTES + 2);
    writeDotted(out, bytes, at, end);
    out.byte(NEWLINE);
    out.spill();
  }
}

function titleOf({ name }: Field, layer: Layer): string {
  const isOnlyJoined = name === 'http.file_data' && (layer.detail as Message).text('Content-Encoding') === undefined;
  return isOnlyJoined ? 'De-chunked entity body' : DATA_SOURCES[name];
}

function dataSources({ frame, layers, depth }: Packet, fields: readonly Field[]): [string, Uint8Array][] {
  const sources: [string, Uint8Array][] = [['Packet', frame.data]];
  for (const layer of layers.slice(0, depth)) {
    const { bytes, start, end, protocol } = layer;
    const isShown = sources.some(([, shown]) => shown.buffer === bytes.buffer);
    if (!isShown && start < end) sources.push([`Decoded ${PROTOCOLS[protocol].name}`, bytes.subarray(start, end)]);
    for (const field of fields.filter((each) => PROTOCOLS[protocol].fields.includes(each))) {
      readInLayer(field, layer, {
        add: (value, at) => at === undefined && sources.push([titleOf(field, layer), value as Uint8Array]),
      });
    }
  }
  return sources;
}

/** Gives a function that dumps the current frame, then what was reassembled, decrypted or decompressed in it. */
export function hexDumper(packet: Packet, out: TextWriter): () => void {
  const fields = dataSourceFields();
  return () => {
    const sources = dataSources(packet, fields);
    for (const [title, bytes] of sources) {
      if (sources.length > 1) out.text(`${title} (${counted(bytes.length, 'byte')}):\n`);
      writeRows(out, bytes);
    }
  };
}
