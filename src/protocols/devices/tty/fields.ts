import { CONTROL_CHARACTERS, CSIZE } from '../../../linux/termios-flags.ts';
import { namesOf } from '../../kit/declare.ts';
import type { ComputedField, FieldType, Value, ValueNames } from '../../kit/field.ts';
import { TYPE_OFFSET } from '../envelope.ts';
import { Ending, Flow, MODE_WORDS, Offset, TtyDirection, TtyFlag, TtyType } from './frame.ts';
import { CONTROL_KEYS } from './key-names.ts';
import { printedText } from './lines.ts';
import { explain } from './sequence.ts';
import { CONTROLS } from './sequence-names.ts';
import {
  asciiOf,
  changedFlags,
  FLOW_EVENTS,
  LINE_MODES,
  labelOf,
  lineMode,
  SIGNALS,
  TERMIOS_FLAGS,
} from './summary.ts';
import type { TtyView } from './view.ts';

interface Declaration {
  /** Its name after `tty.`. */
  readonly key: string;
  readonly title: string;
  readonly type: FieldType;
  readonly hex?: boolean;
  readonly names?: ValueNames;
  /** The type of frame that has it; all do without one. */
  readonly frameType?: number;
}

/** A number in the header. A boolean is whether the bit `mask` is set. */
interface HeaderField extends Declaration {
  readonly offset: number;
  readonly width: number;
  readonly mask?: number;
  /** It is absent unless the header's byte at this offset has this value. */
  readonly when?: readonly [offset: number, value: number];
  /** Set where 0 means unknown, and the field is then absent. */
  readonly optional?: boolean;
}

function number(
  key: string,
  title: string,
  offset: number,
  width: 1 | 2 | 4,
  more?: Partial<HeaderField>,
): HeaderField {
  return { key, title, type: ({ 1: 'uint8', 2: 'uint16', 4: 'uint32' } as const)[width], offset, width, ...more };
}

const flag = (key: string, title: string, offset: number, width: 1 | 4, mask: number): HeaderField =>
  number(key, title, offset, width, { type: 'boolean', mask });

const within = (frameType: number, ...fields: HeaderField[]): HeaderField[] =>
  fields.map((field) => ({ ...field, frameType }));

const WORD_TITLES = ['Input modes', 'Output modes', 'Control modes', 'Local modes'];
const signalNames = { names: { exact: SIGNALS } };

/** The Lua dissector reads these from the same table, and shows each flag under the number before it. */
export const HEADER_FIELDS: readonly HeaderField[] = [
  number('type', 'Type', TYPE_OFFSET, 1, namesOf(TtyType)),
  number('pid', 'Process ID', Offset.pid, 4, { optional: true }),
  ...within(
    TtyType.data,
    number('dir', 'Direction', Offset.dir, 1, namesOf(TtyDirection)),
    flag('masked', 'Masked as a secret', Offset.flags, 1, TtyFlag.masked),
    flag('program_side', 'As the program read or wrote it', Offset.flags, 1, TtyFlag.programSide),
  ),
  ...within(
    TtyType.termios,
    ...MODE_WORDS.flatMap((name, index) => [
      number(`termios.${name}`, WORD_TITLES[index], Offset.modes + 4 * index, 4, { hex: true }),
      ...TERMIOS_FLAGS.filter(({ word }) => word === index).map(({ name, mask }) =>
        flag(`termios.${name}`, name.toUpperCase(), Offset.modes + 4 * index, 4, mask),
      ),
    ]),
    number('termios.ispeed', 'Input speed', Offset.ispeed, 4),
    number('termios.ospeed', 'Output speed', Offset.ospeed, 4),
    ...Object.entries(CONTROL_CHARACTERS).map(([name, index]) =>
      number(`termios.cc.${name}`, `Special character ${name}`, Offset.cc + index, 1),
    ),
  ),
  ...within(TtyType.resize, number('rows', 'Rows', Offset.rows, 2), number('cols', 'Columns', Offset.cols, 2)),
  ...within(TtyType.signal, number('signal', 'Signal', Offset.value, 1, signalNames)),
  ...within(
    TtyType.flow,
    number('flow', 'Packet-mode events', Offset.value, 1, { hex: true, ...namesOf(Flow) }),
    ...FLOW_EVENTS.map(({ name, title, mask }) => flag(`flow.${name}`, title, Offset.value, 1, mask)),
  ),
  ...within(
    TtyType.close,
    number('exit.code', 'Exit code', Offset.status, 1, { when: [Offset.ending, Ending.exited] }),
    number('exit.signal', 'Killed by', Offset.status, 1, { when: [Offset.ending, Ending.killed], ...signalNames }),
  ),
  ...within(TtyType.overflow, number('lost', 'Bytes lost', Offset.value, 4, { optional: true })),
];

function declare({ key, frameType, title, type, hex, names }: Declaration, read: ComputedField['read']): ComputedField {
  return {
    name: `tty.${key}`,
    title,
    type,
    hex,
    names,
    read(layer, values) {
      const { type } = layer.detail as TtyView;
      if (type !== undefined && type === (frameType ?? type)) read(layer, values);
    },
  };
}

function headerField(field: HeaderField): ComputedField {
  const { offset, width, mask, when, optional } = field;
  return declare(field, ({ detail, start }, values) => {
    const view = detail as TtyView;
    const value = view.number(offset, width);
    if ((when && view.number(when[0]) !== when[1]) || (optional && value === 0)) return;
    values.add(mask === undefined ? value : Number((value & mask) !== 0), start + offset, width);
  });
}

function bytesField(
  key: string,
  title: string,
  from: 'extraStart' | 'dataStart',
  to: 'dataStart' | 'end',
): ComputedField {
  return declare({ key, title, type: 'bytes', frameType: TtyType.data }, ({ detail, bytes }, values) => {
    const { [from]: start, [to]: end } = detail as TtyView;
    if (end > start) values.add(bytes.subarray(start, end), start, end - start);
  });
}

/** Values that are undefined or empty are left out. */
function derived(
  frameType: number,
  [key, title, type = 'string', names]: [string, string, FieldType?, ValueNames?],
  read: (view: TtyView) => readonly (Value | undefined)[],
): ComputedField {
  return declare({ key, title, type, names, frameType }, ({ detail }, values) => {
    for (const value of read(detail as TtyView)) if (value !== undefined && value !== '') values.add(value);
  });
}

const { data, termios, resize, detach } = TtyType;
const ENDS_OUTPUT: readonly unknown[] = [TtyType.close, TtyType.overflow, detach];
const CFLAG_OFFSET = Offset.modes + 4 * MODE_WORDS.indexOf('cflag');

export const TTY_FIELDS: readonly ComputedField[] = [
  ...HEADER_FIELDS.map(headerField),
  bytesField('data', 'Data', 'dataStart', 'end'),
  bytesField('carried', 'Start of a split character or sequence', 'extraStart', 'dataStart'),
  derived(data, ['len', 'Data length', 'uint32'], ({ dataStart, end }) => [end - dataStart]),
  derived(data, ['text', 'Text'], ({ content }) => [content.text]),
  derived(data, ['line', 'Completed line'], ({ lines }) => lines),
  derived(data, ['control', 'Control character'], ({ content }) => content.controls.map((code) => CONTROLS[code])),
  derived(data, ['seq', 'Sequence'], ({ content }) => content.sequences.map(({ mnemonic }) => mnemonic)),
  derived(data, ['seq.params', 'Parameters'], ({ content }) => content.sequences.map(({ params }) => params)),
  derived(data, ['seq.meaning', 'Meaning'], ({ content }) => content.sequences.map(explain)),
  derived(data, ['key', 'Key'], ({ content }) =>
    content.strokes.map((stroke) => (typeof stroke === 'number' ? CONTROL_KEYS[stroke] : stroke.key)),
  ),
  derived(data, ['mouse.event', 'Mouse event'], ({ content }) => content.sequences.map(({ mouse }) => mouse?.event)),
  derived(data, ['mouse.x', 'Mouse column', 'uint32'], ({ content }) => content.sequences.map(({ mouse }) => mouse?.x)),
  derived(data, ['mouse.y', 'Mouse row', 'uint32'], ({ content }) => content.sequences.map(({ mouse }) => mouse?.y)),
  derived(termios, ['termios.mode', 'Line mode', 'uint8', { exact: { ...LINE_MODES } }], ({ header }) => [
    lineMode(header),
  ]),
  derived(termios, ['termios.changed', 'Changed flag'], ({ header }) => changedFlags(header)),
  derived(termios, ['termios.csize', 'Data bits', 'uint8'], (view) => [
    5 + ((view.number(CFLAG_OFFSET, 4) & CSIZE) >> 4),
  ]),
  derived(resize, ['term', 'Terminal type'], ({ header }) => [labelOf(header)]),
  derived(resize, ['charset', 'Character set'], ({ tail }) => [asciiOf(tail)]),
  declare({ key: 'unfinished', title: 'Unfinished line of output', type: 'string' }, ({ detail }, values) => {
    const view = detail as TtyView;
    const text = ENDS_OUTPUT.includes(view.type) ? printedText(view.tail) : '';
    if (text !== '') values.add(text);
  }),
  derived(detach, ['reason', 'Reason for detaching'], ({ header }) => [labelOf(header)]),
];
