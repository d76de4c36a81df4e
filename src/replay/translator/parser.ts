import { BEL, CAN, CSI, DEL, ESC, SUB } from '../../protocols/devices/tty/tokenizer.ts';

export interface SequenceHandler {
  /** NUL, or BEL to SI. */
  control(code: number): void;
  /** ESC's intermediate, if any, and its final byte: `7`, `(0`. */
  escape(id: string): void;
  /** CSI's private marker, if any, and its final byte: `H`, `?h`. An absent parameter is 0. */
  controlSequence(id: string, params: readonly number[]): void;
}

type State =
  'ground' | 'escape' | 'intermediate' | 'csi' | 'params' | 'ignored' | 'one-more' | 'osc' | 'palette' | 'string';

const NPAR = 16;
const PALETTE_DIGITS = 7;
const CR = 0x0d;
const SI = 0x0f;

/**
 * The console's own grammar. Beyond what the tokenizer allows for, any byte that is not one of its few controls can
 * end a sequence, a colon or a 17th parameter voids one, and only OSC with a number, DCS, PM and APC are strings.
 */
export class SequenceParser {
  private state: State = 'ground';
  private prefix = '';
  private params: number[] = [];
  private digitsLeft = 0;

  constructor(private readonly handler: SequenceHandler) {}

  get isInSequence(): boolean {
    return this.state !== 'ground';
  }

  /** Takes a control character, or any byte of a sequence. */
  take(byte: number): void {
    if (byte === ESC) this.state = 'escape';
    else if (byte === CSI) this.state = 'csi';
    else if (byte === CAN || byte === SUB) this.state = 'ground';
    else if (this.state === 'string' && byte >= BEL && byte <= CR) this.state = byte === BEL ? 'ground' : 'string';
    else if (byte === 0 || (byte >= BEL && byte <= SI)) this.handler.control(byte);
    else if (byte !== DEL) this.state = this.after(String.fromCharCode(byte));
  }

  private after(character: string): State {
    switch (this.state) {
      case 'escape':
        return this.afterEscape(character);
      case 'intermediate':
        this.handler.escape(this.prefix + character);
        return 'ground';
      case 'csi':
        return this.afterIntroducer(character);
      case 'params':
        return this.inParams(character);
      case 'ignored':
        return character >= ' ' && character < '@' ? 'ignored' : 'ground';
      case 'osc':
        this.digitsLeft = PALETTE_DIGITS;
        return character === 'P' ? 'palette' : /\d/.test(character) ? 'string' : 'ground';
      case 'palette':
        return /[\da-f]/i.test(character) && --this.digitsLeft > 0 ? 'palette' : 'ground';
      case 'string':
        return 'string';
      default:
        return 'ground';
    }
  }

  private afterEscape(character: string): State {
    if (character === '[') return 'csi';
    if (character === ']') return 'osc';
    if ('P^_'.includes(character)) return 'string';
    this.prefix = character;
    if ('%()#'.includes(character)) return 'intermediate';
    this.handler.escape(character);
    return 'ground';
  }

  private afterIntroducer(character: string): State {
    if (character === '[') return 'one-more';
    this.params = [0];
    this.prefix = '?>=<'.includes(character) ? character : '';
    return this.prefix ? 'params' : this.inParams(character);
  }

  private inParams(character: string): State {
    const { params } = this;
    if (character >= '0' && character <= '9') params.push((10 * (params.pop() ?? 0) + Number(character)) % 2 ** 32);
    else if (character === ';' && params.length < NPAR) params.push(0);
    else if (character >= ' ' && character < '@') return 'ignored';
    else {
      this.handler.controlSequence(this.prefix + character, params);
      return 'ground';
    }
    return 'params';
  }
}
