import { openFlags, WHENCE } from '../../../../protocols/devices/dev/arguments.ts';
import { oneOf, u8 } from '../../../../protocols/devices/structs/types.ts';
import { UsageError } from '../../../../support/errors.ts';
import { printable } from '../../../../support/printable.ts';
import { Random } from '../../../../support/random.ts';
import { LineError, parseDuration, parseScriptLines } from '../../../kit/script-lines.ts';
import { DEEDS, Machine } from '../machine.ts';
import { World } from '../model.ts';
import { ioctlStep, scsiStep } from './ioctl.ts';
import type { CallStep, OpenStep, Step } from './step.ts';
import { bytesOf, integerOf, keyLike, MAX_BYTES, numberOf, unknown, wordsOf } from './values.ts';

const MAX_OFFSET = Number.MAX_SAFE_INTEGER;
const MAX_SHEETS = 10_000;

/** Takes a trailing `KEYWORD VALUE` off the words. */
function takeClause(words: string[], keyword: string): string | undefined {
  return words.at(-2)?.toLowerCase() === keyword ? words.splice(-2)[1] : undefined;
}

function takeOffset(words: string[]): number | undefined {
  const word = takeClause(words, 'at');
  return word === undefined ? undefined : numberOf(word, 'offset', 0, MAX_OFFSET);
}

function atMost(count: number, words: readonly string[]): readonly (string | undefined)[] {
  if (words.length > count) throw new LineError(`"${printable(words[count])}" is one word too many`);
  return words;
}

function sized(words: string[]): { at: number | undefined; size: number } {
  const at = takeOffset(words);
  return { at, size: numberOf(atMost(1, words)[0], 'size', 0, MAX_BYTES) };
}

function write(words: string[]): CallStep {
  if (!/[":]/.test(words[0] ?? '')) {
    if (/^\D/.test(words[0] ?? '')) throw new LineError('text goes in double quotes');
    return { op: 'write', ...sized(words) };
  }
  const at = takeOffset(words);
  const data = bytesOf(atMost(1, words)[0] ?? '');
  if (!data || data.length > MAX_BYTES)
    throw new LineError('the data must be "text" or bytes such as 1b:40, of up to 1 MiB');
  return { op: 'write', at, data, size: data.length };
}

function seek(words: string[]): CallStep {
  const [offset, whence = 'SEEK_SET'] = atMost(2, words);
  const from = Number(integerOf(whence, oneOf(u8, WHENCE)));
  return { op: 'seek', offset: numberOf(offset, 'offset', -MAX_OFFSET, MAX_OFFSET), whence: from };
}

function mmap(words: string[]): CallStep {
  const { size, at = 0 } = sized(words);
  return { op: 'mmap', size, at };
}

function operator(words: string[]): Step {
  const isPaper = words[0]?.toLowerCase() === 'paper';
  const count = isPaper ? numberOf(atMost(2, words)[1], 'number of sheets', 0, MAX_SHEETS) : 0;
  const deed = keyLike(isPaper ? 'paper' : words.join(' '), Object.keys(DEEDS));
  if (!deed) throw unknown(words.join(' '), 'something that the operator does', Object.keys(DEEDS));
  return { op: 'operator', act: (machine) => DEEDS[deed](machine, count) };
}

function processStep(words: string[]): Step {
  const [name] = atMost(1, words);
  if (!name || !/^[\w.+-]{1,15}$/.test(name))
    throw new LineError('a name is up to 15 letters, digits, dots and dashes');
  return { op: 'process', name };
}

/** Follows which files are open, so that each call knows its own. The one opened or used last is the current one. */
class Files {
  private readonly machine = new Machine(new World(new Random(0)));
  private readonly open: { readonly name: string; readonly file: number }[] = [];
  private count = 0;

  add(words: string[], isSocket: boolean): OpenStep {
    const name = takeClause(words, 'as');
    const [path, flags = 'O_RDWR'] = atMost(isSocket ? 1 : 2, words);
    const known = isSocket ? this.machine.cards : this.machine.devices;
    if (path === undefined) throw new LineError('the device is missing');
    if (!known.has(path)) throw unknown(path, 'an emulated device', [...known.keys()]);
    const file = ++this.count;
    this.open.push({ name: name ?? path, file });
    return { op: 'open', file, path, flags: Number(integerOf(flags, openFlags)) >>> 0, isSocket };
  }

  use(words: string[]): Step {
    const [name = ''] = atMost(1, words);
    const names = this.open.map((each) => each.name);
    if (!names.includes(name)) throw unknown(name, 'an open file', names);
    this.open.push(...this.open.splice(names.lastIndexOf(name), 1));
    return { op: 'wait', milliseconds: 0 };
  }

  current(): number {
    const last = this.open.at(-1);
    if (!last) throw new LineError('no file is open, so start with a line such as open /dev/null');
    return last.file;
  }

  close(words: string[]): Step {
    if (words.length > 0) this.use(words);
    const file = this.current();
    this.open.pop();
    return { op: 'close', file };
  }
}

/** Checks the whole script. An error names its line. */
export function parseScript(text: string, path: string): Step[] {
  const files = new Files();
  const onFile =
    (parse: (words: string[]) => CallStep) =>
    (words: string[]): Step => ({ ...parse(words), file: files.current() });
  const commands: Record<string, (words: string[]) => Step> = {
    'open PATH [FLAGS] [as NAME]': (words) => files.add(words, false),
    'socket INTERFACE [as NAME]': (words) => files.add(words, true),
    'use NAME': (words) => files.use(words),
    'close [NAME]': (words) => files.close(words),
    'read SIZE [at OFFSET]': onFile((words) => ({ op: 'read', ...sized(words) })),
    'write SIZE|"TEXT"|HEX:BYTES [at OFFSET]': onFile(write),
    'seek OFFSET [WHENCE]': onFile(seek),
    'ioctl NAME [MEMBER=VALUE...]': onFile(ioctlStep),
    'scsi COMMAND [SIZE]': onFile(scsiStep),
    sync: onFile((words) => atMost(0, words) && { op: 'sync' }),
    'mmap SIZE [at OFFSET]': onFile(mmap),
    'process NAME': processStep,
    'operator DEED': operator,
    'wait TIME': (words) => ({ op: 'wait', milliseconds: parseDuration(words.join(' ')) }),
  };
  const byName = Object.entries(commands).map(
    ([usage, parse]) => [usage.split(' ')[0], [usage, (rest: string) => parse(wordsOf(rest))]] as const,
  );
  const steps = parseScriptLines(text, path, new Map(byName), 'open /dev/null');
  if (steps.some((step) => 'file' in step && !(step.op === 'open' && step.isSocket))) return steps;
  throw new UsageError(`${printable(path)} makes no call; add a line such as open /dev/null`);
}
