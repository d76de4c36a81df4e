import { computed, flag, named, namesOf, placed } from '../../kit/declare.ts';
import type { Values } from '../../kit/field.ts';
import type { Layer } from '../../kit/packet.ts';
import { type Protocol, pushLayer } from '../../kit/protocol.ts';
import { linesOf } from '../tty/lines.ts';
import {
  Boundary,
  CONTROL_NAMES,
  CONTROLS,
  FAULT_BITS,
  FIXED_SUMMARIES,
  faultMark,
  HEADER_BYTES,
  LINE_BITS,
  OFFSETS,
  OUTPUT_LINES,
  PROTOCOL_COLUMN,
  SerialDirection,
  SerialFlag,
  SerialFrameType,
} from './frame.ts';
import { type FrameTest, HeaderFields, ofType } from './header-fields.ts';
import { PARITIES } from './line-settings.ts';
import { BYTES_PER_ODDITY, PREVIEW_BYTES, PREVIEW_ESCAPES, summariseData } from './preview.ts';

const fields = new HeaderFields('serial', HEADER_BYTES);
const isData = ofType(SerialFrameType.data);
const isOverflow = ofType(SerialFrameType.overflow);
const hasDirection: FrameTest = (layer) => isData(layer) || isOverflow(layer);
const isControl: FrameTest = (layer) => !isData(layer) && layer.bytes[layer.start + OFFSETS.control] !== 0;
const hasModemLines: FrameTest = ({ bytes, start }) => (bytes[start + OFFSETS.flags] & SerialFlag.hasModemLines) !== 0;
const isInjected: FrameTest = ({ bytes, start }) => (bytes[start + OFFSETS.flags] & SerialFlag.injected) !== 0;

const LEVELS = namesOf({ Low: 0, High: 1 });
const CONTROL_VALUES = named(Object.fromEntries(CONTROL_NAMES.map((name, index) => [index + 1, name])));
const LINE_TITLES: Readonly<Record<string, string>> = {
  dtr: 'Data terminal ready',
  rts: 'Request to send',
  cts: 'Clear to send',
  dsr: 'Data set ready',
  dcd: 'Data carrier detect',
  ri: 'Ring indicator',
};

/** The bytes as ASCII, with `.` for all but printable characters, tabs and line ends. */
const asText = (data: Uint8Array): string =>
  Buffer.from(data)
    .toString('latin1')
    .replace(/[^\t\n\r -~]/g, '.');

function readLines(layer: Layer, values: Values): void {
  const { bytes, start, end } = layer;
  const at = fields.dataStart(layer);
  if (at < 0) return;
  const isInput = bytes[start + OFFSETS.dir] === SerialDirection.tx;
  for (const line of linesOf(bytes.subarray(start + HEADER_BYTES, at), bytes.subarray(at, end), isInput))
    values.add(line);
}

export const serial: Protocol = {
  name: 'serial',
  title: 'Serial line',
  fields: [
    fields.frameType(SerialFrameType),
    fields.inHeader(placed('dir', 'Direction', 'uint8', OFFSETS.dir, namesOf(SerialDirection)), hasDirection),
    fields.inHeader(placed('baud', 'Bit rate', 'uint32', OFFSETS.baud)),
    fields.inHeader(placed('data_bits', 'Data bits', 'uint8', OFFSETS.dataBits)),
    fields.inHeader(placed('parity', 'Parity', 'uint8', OFFSETS.parity, named(Object.fromEntries(PARITIES.entries())))),
    fields.inHeader(placed('stop_bits', 'Stop bits', 'uint8', OFFSETS.stopBits)),
    fields.inHeader(
      flag('rtscts', 'RTS/CTS flow control', OFFSETS.flags, SerialFlag.rtscts, namesOf({ Off: 0, On: 1 })),
    ),
    fields.inHeader(
      flag('xonxoff', 'XON/XOFF flow control', OFFSETS.flags, SerialFlag.xonxoff, namesOf({ Off: 0, On: 1 })),
    ),
    ...Object.entries(LINE_BITS).map(([name, bit]) =>
      fields.inHeader(flag(name, LINE_TITLES[name], OFFSETS.lines, bit, LEVELS), hasModemLines),
    ),
    fields.inHeader(placed('boundary', 'Ended by', 'uint8', OFFSETS.boundary, namesOf(Boundary)), isData),
    fields.inHeader(placed('duration', 'Microseconds from first to last read', 'uint32', OFFSETS.duration), isData),
    fields.inHeader(flag('masked', 'Masked as a secret', OFFSETS.flags, SerialFlag.masked), isData),
    fields.inHeader(flag('injected', 'Tampered with by --inject', OFFSETS.flags, SerialFlag.injected), isInjected),
    fields.inHeader(
      placed('control', 'What the program asked for', 'uint8', OFFSETS.control, CONTROL_VALUES),
      isControl,
    ),
    fields.inHeader(placed('lost', 'Bytes not recorded', 'uint64', OFFSETS.lost), isOverflow),
    fields.inData('len', 'Length', 'uint32', (data) => data.length),
    fields.inData('data', 'Data', 'bytes', (data) => data),
    fields.inData('text', 'Data as text', 'string', asText),
    computed('serial.line', 'Completed line', 'string', readLines),
  ],
  claims: { exported: ['serial'] },
  lua: {
    column: PROTOCOL_COLUMN,
    headerBytes: HEADER_BYTES,
    offsets: OFFSETS,
    flags: SerialFlag,
    lineBits: LINE_BITS,
    lineNames: Object.keys(LINE_BITS),
    faultBits: FAULT_BITS,
    faultNames: Object.keys(FAULT_BITS),
    summaries: FIXED_SUMMARIES,
    controlSummaries: Object.values(CONTROLS).map(([, summary]) => summary),
    previewBytes: PREVIEW_BYTES,
    previewEscapes: PREVIEW_ESCAPES,
    bytesPerOddity: BYTES_PER_ODDITY,
  },
  decoder: pushLayer,
  describe(layer, columns) {
    const { bytes, start, end } = layer;
    const at = fields.dataStart(layer);
    if (at < 0) return;
    // Older traces have every change of a modem line as rx.
    const isFromDevice =
      bytes[start + OFFSETS.dir] === SerialDirection.rx && !(bytes[start + OFFSETS.changed] & OUTPUT_LINES);
    const isMasked = (bytes[start + OFFSETS.flags] & SerialFlag.masked) !== 0;
    // The Info tag holds only the start of a long text.
    if (at < end) columns.info = summariseData(isFromDevice ? 'rx' : 'tx', bytes.subarray(at, end), isMasked);
    if (at < end && isInjected(layer)) columns.mark = faultMark(bytes[start + OFFSETS.faults]);
    [columns.source, columns.destination] = isFromDevice ? ['device', 'program'] : ['program', 'device'];
  },
};
