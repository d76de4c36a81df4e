import { CONTROL_CHARACTERS, LOCAL_FLAGS, type Termios } from '../../../linux/termios-flags.ts';
import type { Echo } from './echo.ts';
import { continuesCharacter, NL } from './output-processor.ts';

/** A line holds 4096 bytes with its end. More are echoed, and lost. */
const MAX_LINE_BYTES = 4095;
const WORD_CHARACTER = /[\w\xc0-\xd6\xd8-\xf6\xf8-\xff]/;

/** The line that is being typed in canonical mode, and the keys that edit it. */
export class LineEditor {
  private line: number[] = [];

  constructor(
    private readonly owner: { readonly termios: Termios },
    private readonly echo: Echo,
  ) {}

  get isEmpty(): boolean {
    return this.line.length === 0;
  }

  add(bytes: readonly number[]): void {
    if (this.line.length < MAX_LINE_BYTES) this.line.push(...bytes);
  }

  take(): number[] {
    return this.line.splice(0);
  }

  erase(): void {
    const start = this.lastCharacter();
    if (start >= 0) this.remove(start, !this.has('echoe'));
  }

  /** Erases what is not part of a word, then the word before that. */
  eraseWord(): void {
    let inWord = false;
    for (let start = this.lastCharacter(); start >= 0; start = this.lastCharacter()) {
      const isWord = WORD_CHARACTER.test(String.fromCharCode(this.line[start]));
      if (inWord && !isWord) return;
      inWord = isWord;
      this.remove(start);
    }
  }

  kill(key: number): void {
    if (this.isEmpty) return;
    if (this.has('echo') && this.has('echoe') && this.has('echok') && this.has('echoke')) {
      for (let start = this.lastCharacter(); start >= 0; start = this.lastCharacter()) this.remove(start);
      return;
    }
    this.line = [];
    if (!this.has('echo')) return;
    this.echo.finishErasing();
    this.echo.character(key);
    if (this.has('echok')) this.echo.plain(NL);
  }

  reprint(key: number): void {
    this.echo.finishErasing();
    this.echo.character(key);
    this.echo.plain(NL);
    for (const byte of this.line) this.echo.character(byte);
  }

  private has(flag: keyof typeof LOCAL_FLAGS): boolean {
    return (this.owner.termios.lflag & LOCAL_FLAGS[flag]) !== 0;
  }

  /** Where the last character starts, or -1. A part of a character is never erased alone. */
  private lastCharacter(): number {
    return this.line.findLastIndex((byte) => !continuesCharacter(this.owner.termios, byte));
  }

  private remove(start: number, showsKey = false): void {
    const removed = this.line.splice(start);
    if (!this.has('echo')) return;
    if (this.has('echoprt')) this.echo.printErased(removed);
    else if (showsKey) this.echo.character(this.owner.termios.cc[CONTROL_CHARACTERS.erase]);
    else this.echo.rubOut(removed[0], this.line);
    if (this.isEmpty) this.echo.finishErasing();
  }
}
