import { LOCAL_FLAGS, OUTPUT_FLAGS } from '../linux/termios-flags.ts';
import { MODE_WORDS, Offset, TtyDirection, TtyFlag, TtyType } from '../protocols/devices/tty/frame.ts';
import { asciiOf, labelOf } from '../protocols/devices/tty/summary.ts';
import type { TtyView } from '../protocols/devices/tty/view.ts';
import type { Layer } from '../protocols/kit/packet.ts';
import { decoderFor } from '../support/charset.ts';
import { LinuxTranslator } from './translator/translator.ts';
import { changedSize, type Scene, type Track, USUAL_SIZE } from './viewer.ts';

const ADDS_RETURN = OUTPUT_FLAGS.opost | OUTPUT_FLAGS.onlcr;
const STREAMING = { stream: true };
/** What the Linux translator's output is written for. */
const PORTABLE_TERM = 'xterm-256color';

const withReturns = (bytes: Uint8Array): Buffer =>
  Buffer.from(Buffer.from(bytes).toString('latin1').replaceAll('\n', '\r\n'), 'latin1');

export class TtyTrack implements Track {
  readonly terminal: { -readonly [Key in keyof Track['terminal']]: Track['terminal'][Key] };
  private outputText = decoderFor(undefined);
  private inputText = decoderFor(undefined);
  private linux: LinuxTranslator | undefined;
  private hasOutput = false;
  private addsReturn = true;
  private echoes = false;

  constructor(first: TtyView) {
    const isLinux = first.type !== undefined && (first.number(Offset.flags) & TtyFlag.linux) !== 0;
    this.terminal = { size: USUAL_SIZE, hasPadding: isLinux, term: isLinux ? PORTABLE_TERM : undefined };
  }

  sceneOf({ detail }: Layer): Scene {
    const view = detail as TtyView;
    if (view.type === TtyType.resize) return this.resize(view);
    if (view.type === TtyType.termios) {
      const word = (name: 'oflag' | 'lflag'): number => view.number(Offset.modes + 4 * MODE_WORDS.indexOf(name), 4);
      this.addsReturn = (word('oflag') & ADDS_RETURN) === ADDS_RETURN;
      this.echoes = (word('lflag') & LOCAL_FLAGS.echo) !== 0;
    }
    return view.type === TtyType.data ? this.data(view) : {};
  }

  private resize(view: TtyView): Scene {
    const { terminal } = this;
    const size = changedSize(terminal.size, { rows: view.number(Offset.rows, 2), cols: view.number(Offset.cols, 2) });
    terminal.term ||= labelOf(view.header);
    const charset = asciiOf(view.tail);
    if (charset && !this.hasOutput) [this.outputText, this.inputText] = [decoderFor(charset), decoderFor(charset)];
    if (!size) return {};
    terminal.size = size;
    this.linux?.resize(size);
    return { size };
  }

  /** Bytes taken on the program's side have not been through the line discipline, so its work is done here. */
  private data(view: TtyView): Scene {
    const flags = view.number(Offset.flags);
    const isProgramSide = (flags & TtyFlag.programSide) !== 0;
    const shown = (bytes: Uint8Array): string =>
      this.show(isProgramSide && this.addsReturn ? withReturns(bytes) : bytes);
    if (view.number(Offset.dir) !== TtyDirection.input) {
      // A trace that was cut can start in the middle of a sequence.
      const start = this.hasOutput ? view.dataStart : view.extraStart;
      this.hasOutput = true;
      return { output: shown(view.bytes.subarray(start, view.end)) };
    }
    const input = this.inputText.decode(view.data, STREAMING);
    const isEchoed = isProgramSide && this.echoes && !(flags & TtyFlag.masked);
    return { input, output: isEchoed ? shown(Buffer.from(view.content.text)) : undefined };
  }

  private show(bytes: Uint8Array): string {
    if (!this.terminal.hasPadding) return this.outputText.decode(bytes, STREAMING);
    this.linux ??= new LinuxTranslator(this.terminal.size);
    return this.linux.translate(bytes);
  }
}
