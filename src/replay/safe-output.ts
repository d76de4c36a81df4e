// What a replay lets through to a real terminal. Only what draws is on the list, so nothing recorded can ask the
// terminal a question, reach its clipboard, title or window, or change what its keys and mouse send.
import { syntaxOf } from '../protocols/devices/tty/sequence.ts';
import { MAX_SEQUENCE_BYTES, Tokenizer } from '../protocols/devices/tty/tokenizer.ts';

const CONTROLS = '\x07\b\t\n\v\f\r\x0e\x0f';
const ESCAPES = /^ESC ([DEM78]|#8|[()][B0A])$/;
/** Moves, edits, scrolls, renditions and the cursor's style. */
const CONTROL_SEQUENCES = /^CSI ([@A-MPSTXZ`abdefmrsu]| q)$/;
const NUMBERS = /^[\d;:]*$/;
/** With five parameters, CSI T starts xterm's mouse tracking; with 3, CSI J erases the viewer's scrollback. */
const DISGUISED = /^(.*;.*T|0*[3-9].*J)$/;

/** The modes that may be changed, and whether each is set on a sane terminal. */
const MODES: ReadonlyMap<string, boolean> = new Map([
  ['?1049', false],
  ['?1047', false],
  ['?47', false],
  ['4', false],
  ['?5', false],
  ['?6', false],
  ['?7', true],
  ['?25', true],
]);

/** Setting the region homes the cursor, so the cursor is saved around it. */
const NORMAL_DRAWING = '\x1b7\x1b[r\x1b8\x1b[0m\x1b(B\x0f';
const CLEAR = '\x1b[H\x1b[2J';

const setMode = (mode: string, isSet: boolean): string => `\x1b[${mode}${isSet ? 'h' : 'l'}`;

export class SafeOutput {
  private unfinished = Buffer.alloc(0);
  private readonly changedModes = new Set<string>();
  private isDisturbed = false;
  private hasCursorStyle = false;

  filter(text: string): string {
    const bytes = Buffer.concat([this.unfinished, Buffer.from(text)]);
    const tokens = new Tokenizer(bytes, 'output');
    let safe = '';
    while (tokens.next()) safe += this.allowed(tokens);
    const kept = tokens.kind === 'unfinished' ? MAX_SEQUENCE_BYTES : 0;
    this.unfinished = Buffer.from(bytes.subarray(tokens.start, tokens.start + kept));
    return safe;
  }

  /** What undoes all that has been let through, except what it drew. */
  restore(): string {
    const changed = [...MODES].filter(([mode]) => this.changedModes.has(mode));
    const modes = changed.map(([mode, isSet]) => setMode(mode, isSet)).join('');
    const sequences = modes + (this.isDisturbed ? NORMAL_DRAWING : '') + (this.hasCursorStyle ? '\x1b[0 q' : '');
    this.changedModes.clear();
    return sequences;
  }

  private allowed(tokens: Tokenizer): string {
    const { bytes, kind, start, end } = tokens;
    if (kind === 'text') return bytes.toString('utf8', start, end);
    const safe = kind === 'escape' || kind === 'csi' ? this.sequence(tokens) : '';
    const control = String.fromCharCode(bytes[start]);
    this.isDisturbed ||= safe !== '' || control === '\x0e';
    return kind === 'control' && CONTROLS.includes(control) ? control : safe;
  }

  /** A sequence is written anew from its parts, so nothing can hide inside it. */
  private sequence(tokens: Tokenizer): string {
    const { id, params } = syntaxOf(tokens);
    const ending = id.slice('CSI '.length);
    // A real reset would also take the viewer's scrollback and palette.
    if (id === 'ESC c') return this.restore() + CLEAR;
    if (ESCAPES.test(id)) return `\x1b${ending}`;
    if (/^CSI \??[hl]$/.test(id)) return this.modes(params, id.endsWith('h'));
    if (!CONTROL_SEQUENCES.test(id) || !NUMBERS.test(params) || DISGUISED.test(params + ending)) return '';
    this.hasCursorStyle ||= ending === ' q';
    return `\x1b[${params}${ending}`;
  }

  private modes(params: string, isSet: boolean): string {
    const marker = params.startsWith('?') ? '?' : '';
    const numbers = params.slice(marker.length).split(';');
    const modes = numbers.map((number) => marker + Number(number)).filter((mode) => MODES.has(mode));
    for (const mode of modes) {
      if (MODES.get(mode) === isSet) this.changedModes.delete(mode);
      else this.changedModes.add(mode);
    }
    return modes.map((mode) => setMode(mode, isSet)).join('');
  }
}
