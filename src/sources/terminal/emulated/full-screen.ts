// The emulated machine's full-screen programs: a pager in cbreak mode, and an editor in raw mode.

import { contentOf } from '../../../protocols/devices/tty/content.ts';
import { CONTROL_KEYS } from '../../../protocols/devices/tty/key-names.ts';
import { asBuffer } from '../../../protocols/kit/bytes.ts';
import type { Host, Task } from './host.ts';
import { type Call, linesOf, type Program, styled, withSettings } from './programs.ts';

interface View {
  /** The sequences that paint all of it. */
  paint(): string;
  /** Takes a character, a key's name or a mouse event. Gives what to paint for it, or undefined to quit. */
  press(key: string): string | undefined;
}

const ENTER_SCREEN = '\x1b[?1049h\x1b[?1h\x1b=\x1b[?1000;1006h';
const LEAVE_SCREEN = '\x1b[?1000;1006l\x1b[?1l\x1b>\x1b[?1049l';
const WHEEL_LINES = 3;

const moveTo = (row: number, column = 0): string => `\x1b[${row + 1};${column + 1}H`;
const paintRow = ({ size }: Host, row: number, text: string): string =>
  `${moveTo(row)}${text.slice(0, size.cols - 1)}\x1b[K`;
const paintStatus = ({ size }: Host, rendition: string, text: string): string =>
  `${moveTo(size.rows - 1)}${styled(rendition, text.slice(0, size.cols - 1))}\x1b[K`;

function paintPage(host: Host, lines: readonly string[], top: number): string {
  return Array.from({ length: host.size.rows - 1 }, (_, row) => paintRow(host, row, lines[top + row] ?? '~')).join('');
}

function keysOf(bytes: Uint8Array): string[] {
  const { text, strokes } = contentOf(asBuffer(bytes), 'settled');
  const names = strokes.map((stroke) =>
    typeof stroke === 'number' ? CONTROL_KEYS[stroke] : (stroke.key ?? stroke.mouse?.event),
  );
  return [...text.replace(/\p{Cc}/gu, ''), ...names.filter((name) => name !== undefined)];
}

function* show(host: Host, view: View): Task {
  host.resized = false;
  host.print(ENTER_SCREEN + view.paint());
  try {
    for (;;) {
      yield 'input';
      if (host.resized) host.print(`\x1b[2J${view.paint()}`);
      host.resized = false;
      for (const key of keysOf(host.discipline.read())) {
        const change = view.press(key);
        if (change === undefined) return 0;
        host.print(change);
      }
    }
  } finally {
    host.print(LEAVE_SCREEN);
  }
}

class Pager implements View {
  private top = 0;

  constructor(
    private readonly host: Host,
    private readonly name: string,
    private readonly lines: readonly string[],
  ) {}

  paint(): string {
    return paintPage(this.host, this.lines, this.top) + this.status();
  }

  press(key: string): string | undefined {
    if (key === 'q') return undefined;
    const page = this.host.size.rows - 1;
    const moves: readonly (readonly [keys: string[], lines: number])[] = [
      [['j', 'Down', 'Enter'], 1],
      [['k', 'Up'], -1],
      [[' ', 'f', 'PageDown'], page],
      [['b', 'PageUp'], -page],
      [['wheel down'], WHEEL_LINES],
      [['wheel up'], -WHEEL_LINES],
      [['G', 'End'], this.lines.length],
      [['g', 'Home'], -this.lines.length],
    ];
    const wanted = this.top + (moves.find(([keys]) => keys.includes(key))?.[1] ?? 0);
    const moved = Math.max(0, Math.min(wanted, this.lines.length - page)) - this.top;
    this.top += moved;
    if (moved === 0) return '\x07';
    if (Math.abs(moved) > 1) return this.paint();
    const [scroll, row] = moved > 0 ? ['\x1b[M', page - 1] : ['\x1bM', 0];
    return moveTo(0) + scroll + paintRow(this.host, row, this.lines[this.top + row]) + this.status();
  }

  private status(): string {
    const last = Math.min(this.lines.length, this.top + this.host.size.rows - 1);
    return paintStatus(this.host, '7', `${this.name} lines ${this.top + 1}-${last}/${this.lines.length}`);
  }
}

/** As much of vi as adds lines: o, Escape, dd, up and down, :w and :q. */
class Editor implements View {
  private row = 0;
  private inserting = false;
  /** The keys of a command that is not yet whole. */
  private command = '';

  constructor(
    private readonly call: Call,
    private readonly name: string,
    private readonly lines: string[],
  ) {}

  paint(): string {
    return paintPage(this.call.host, this.lines, this.top) + this.status();
  }

  press(key: string): string | undefined {
    if (key === 'Escape') {
      this.inserting = false;
      this.command = '';
      return this.status();
    }
    if (this.inserting) return this.insert(key);
    return this.command.startsWith(':') ? this.commandLine(key) : this.normal(key);
  }

  private get top(): number {
    return Math.max(0, this.row - (this.call.host.size.rows - 2));
  }

  private status(): string {
    const { host } = this.call;
    if (this.command.startsWith(':')) return paintStatus(host, '', this.command);
    const text = this.inserting ? '-- INSERT --' : `"${this.name}" ${this.lines.length} lines`;
    const cursor = moveTo(this.row - this.top, this.inserting ? this.lines[this.row].length : 0);
    return paintStatus(host, this.inserting ? '1' : '', text) + cursor;
  }

  private openLine(): string {
    this.lines.splice(++this.row, 0, '');
    this.inserting = true;
    return this.paint();
  }

  private insert(key: string): string {
    if (key === 'Enter') return this.openLine();
    if (key !== 'Backspace' && [...key].length > 1) return '\x07';
    const line = this.lines[this.row];
    this.lines[this.row] = key === 'Backspace' ? [...line].slice(0, -1).join('') : line + key;
    return paintRow(this.call.host, this.row - this.top, this.lines[this.row]);
  }

  private normal(key: string): string {
    const command = this.command + key;
    const { top } = this;
    this.command = command === ':' || command === 'd' ? command : '';
    if (command === 'o') return this.openLine();
    if (command === 'dd') this.lines.splice(this.row, 1, ...(this.lines.length > 1 ? [] : ['']));
    const step = Number(key === 'j' || key === 'Down') - Number(key === 'k' || key === 'Up');
    this.row = Math.max(0, Math.min(this.row + step, this.lines.length - 1));
    return command === 'dd' || top !== this.top ? this.paint() : this.status();
  }

  private commandLine(key: string): string | undefined {
    if (key === 'Enter') {
      if (/^:(w|x)/.test(this.command)) this.call.home.set(this.name, { kind: 'text', lines: [...this.lines] });
      if (/^:(w?q|x)/.test(this.command)) return undefined;
      this.command = '';
    } else this.command = key === 'Backspace' ? this.command.slice(0, -1) : this.command + key;
    return this.status();
  }
}

export const FULL_SCREEN_PROGRAMS: Readonly<Record<string, Program>> = {
  less(call) {
    const { host, args } = call;
    const lines = linesOf(call, 'less', args[0]);
    return lines ? withSettings(host, 'cbreak -echo susp undef', show(host, new Pager(host, args[0], lines))) : 1;
  },
  vi(call) {
    const [name = 'new.txt'] = call.args;
    const lines = call.home.get(name)?.lines ?? [];
    const editor = new Editor(call, name, lines.length > 0 ? [...lines] : ['']);
    return withSettings(call.host, 'raw -echo -iexten', show(call.host, editor));
  },
};
