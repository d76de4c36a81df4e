// The Info column of each type of frame. The recorder puts it in the Info tag, and dissectors/tty.lua has its twin.
import { CONTROL_FLAGS, INPUT_FLAGS, LOCAL_FLAGS, OUTPUT_FLAGS } from '../../../linux/termios-flags.ts';
import { counted } from '../../../support/printable.ts';
import { TYPE_OFFSET } from '../envelope.ts';
import { Ending, Flow, MODE_WORDS, Offset, TtyDirection, TtyFlag, TtyType } from './frame.ts';
import { CONTROL_KEYS } from './key-names.ts';
import { sequenceOf } from './sequence.ts';
import { CONTROLS } from './sequence-names.ts';
import { type Stream, Tokenizer } from './tokenizer.ts';

/** How much of a frame's data its summary covers. */
export const SUMMARY_BYTES = 64;

/** Each flag's name, its word's index in MODE_WORDS, and its bit. */
export const TERMIOS_FLAGS = [INPUT_FLAGS, OUTPUT_FLAGS, CONTROL_FLAGS, LOCAL_FLAGS].flatMap((flags, word) =>
  Object.entries(flags).map(([name, mask]) => ({ name, word, mask })),
);

const SIGNAL_LIST =
  'HUP INT QUIT ILL TRAP ABRT BUS FPE KILL USR1 SEGV USR2 PIPE ALRM TERM STKFLT CHLD CONT STOP TSTP TTIN TTOU ' +
  'URG XCPU XFSZ VTALRM PROF WINCH IO PWR SYS';
/** Linux's numbers, wherever a trace is read. */
export const SIGNALS: Readonly<Record<number, string>> = Object.fromEntries(
  SIGNAL_LIST.split(' ').map((name, index) => [index + 1, `SIG${name}`]),
);

export const FLOW_EVENTS = [
  { name: 'flushread', title: 'Input flushed' },
  { name: 'flushwrite', title: 'Output flushed' },
  { name: 'stop', title: 'Output stopped' },
  { name: 'start', title: 'Output restarted' },
  { name: 'nostop', title: 'Flow control off' },
  { name: 'dostop', title: 'Flow control on' },
  { name: 'ioctl', title: 'Settings changed' },
].map((event) => ({ ...event, mask: Flow[event.name as keyof typeof Flow] }));

export function streamOf(header: Uint8Array): Stream {
  if (header[Offset.dir] !== TtyDirection.input) return 'output';
  return header[Offset.flags] & TtyFlag.settled ? 'settled' : 'input';
}

/** The header's last part: carried bytes, or a label. */
function extraOf(header: Buffer): Buffer {
  return header.subarray(header.length - header.readUInt16BE(Offset.extraLength));
}

function tokenSummary(tokens: Tokenizer): string {
  const { bytes, start, end } = tokens;
  switch (tokens.kind) {
    case 'text':
      return bytes.toString('utf8', start, end);
    case 'invalid':
      return '\ufffd';
    case 'unfinished':
      return '';
    case 'control':
      return `<${(tokens.stream !== 'output' && CONTROL_KEYS[bytes[end - 1]]) || CONTROLS[bytes[end - 1]]}>`;
    default: {
      const { mnemonic, params, meaning, key, mouse } = sequenceOf(tokens);
      return `<${key || mouse ? meaning : params ? `${mnemonic} ${params}` : mnemonic}>`;
    }
  }
}

function dataSummary(header: Buffer, data: Uint8Array): string {
  const isCut = data.length > SUMMARY_BYTES;
  const stream = streamOf(header);
  const bytes = Buffer.concat([extraOf(header), isCut ? data.subarray(0, SUMMARY_BYTES) : data]);
  const tokens = new Tokenizer(bytes, isCut && stream === 'settled' ? 'input' : stream);
  let text = '';
  while (tokens.next()) text += tokenSummary(tokens);
  if (header[Offset.flags] & TtyFlag.masked) return `${text} (masked)`;
  if (isCut) return `${text}… (${data.length} bytes)`;
  return tokens.kind === 'unfinished' ? `${text}…` : text;
}

export const LINE_MODES = ['canonical', 'cbreak', 'raw'];

function localFlags(header: Buffer): number {
  return header.readUInt32BE(Offset.modes + 4 * MODE_WORDS.indexOf('lflag'));
}

/** What the local flags amount to, as an index into LINE_MODES. */
export function lineMode(header: Buffer): number {
  const lflag = localFlags(header);
  return lflag & LOCAL_FLAGS.icanon ? 0 : lflag & LOCAL_FLAGS.isig ? 1 : 2;
}

/** The flags that differ from the settings before, as stty(1) writes them. */
export function changedFlags(header: Buffer): string[] {
  const bit = (offset: number, word: number, mask: number): number => header.readUInt32BE(offset + 4 * word) & mask;
  return TERMIOS_FLAGS.filter(
    ({ word, mask }) => bit(Offset.modes, word, mask) !== bit(Offset.previousModes, word, mask),
  ).map(({ name, word, mask }) => (bit(Offset.modes, word, mask) ? name : `-${name}`));
}

function termiosSummary(header: Buffer): string {
  const echo = localFlags(header) & LOCAL_FLAGS.echo ? 'echo' : 'no echo';
  const changes = changedFlags(header).join(' ');
  return `Mode ${LINE_MODES[lineMode(header)]}, ${echo}${changes && `: ${changes}`}`;
}

export const asciiOf = (bytes: Buffer): string => bytes.toString('latin1').replace(/[^ -~]/g, '?');

/** A TERM, or a reason for detaching. Both are ASCII. */
export const labelOf = (header: Buffer): string => asciiOf(extraOf(header));

export const signalName = (signal: number): string => SIGNALS[signal] ?? `signal ${signal}`;

function closeSummary(header: Buffer): string {
  if (header[Offset.ending] === Ending.exited) return `Closed, exit code ${header[Offset.status]}`;
  return header[Offset.ending] === Ending.killed ? `Closed, killed by ${signalName(header[Offset.status])}` : 'Closed';
}

/** `header` is whole and sound, from the common header on. */
export function summarize(header: Buffer, data: Uint8Array): string {
  switch (header[TYPE_OFFSET]) {
    case TtyType.data:
      return dataSummary(header, data);
    case TtyType.termios:
      return termiosSummary(header);
    case TtyType.resize: {
      const term = labelOf(header);
      const size = `${header.readUInt16BE(Offset.cols)}x${header.readUInt16BE(Offset.rows)}`;
      return `Window ${size}${term && `, TERM=${term}`}`;
    }
    case TtyType.signal:
      return `Signal: ${signalName(header[Offset.value])}`;
    case TtyType.flow:
      return FLOW_EVENTS.filter(({ mask }) => header[Offset.value] & mask)
        .map(({ title }) => title)
        .join(', ');
    case TtyType.close:
      return closeSummary(header);
    case TtyType.overflow: {
      const lost = header.readUInt32BE(Offset.value);
      return lost > 0 ? `Overflow, ${counted(lost, 'byte')} lost` : 'Overflow';
    }
    case TtyType.detach:
      return ['Detached', labelOf(header)].filter(Boolean).join(': ');
    default:
      return `Unknown type ${header[TYPE_OFFSET]}`;
  }
}
