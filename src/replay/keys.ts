import { constants, readSync } from 'node:fs';
import { ReadStream } from 'node:tty';
import { processStat } from '../linux/processes.ts';
import { CONTROL_KEYS } from '../protocols/devices/tty/key-names.ts';
import { sequenceOf } from '../protocols/devices/tty/sequence.ts';
import { Tokenizer } from '../protocols/devices/tty/tokenizer.ts';
import { attempt } from '../support/errors.ts';
import { openTerminal } from '../support/terminal.ts';
import { isWindows } from '../support/windows.ts';

/** Touching the terminal from the background would stop devcap. Without /proc, there is no telling. */
function isInForeground(): boolean {
  const self = processStat(process.pid);
  return self === undefined || self.group === self.foreground;
}

function* namesOf(bytes: Buffer): Generator<string | undefined> {
  for (const tokens = new Tokenizer(bytes, 'settled'); tokens.next(); ) {
    if (tokens.kind === 'text') yield* bytes.toString('utf8', tokens.start, tokens.end);
    else if (tokens.kind === 'control') yield CONTROL_KEYS[bytes[tokens.start]];
    else if (tokens.kind !== 'invalid' && tokens.kind !== 'unfinished') yield sequenceOf(tokens).key;
  }
}

/** Takes every key on the user's terminal, so that none is echoed into the picture or left for the shell. */
export class Keys {
  private taken: { readonly fd: number; readonly stream: ReadStream } | undefined;

  /** `onKey` gets names as `tty.key` has them, and printable characters. */
  constructor(private readonly onKey: (name: string) => void) {}

  /** It opens the terminal itself, since the trace may be on standard input. */
  take(): void {
    if (this.taken || !isInForeground()) return;
    const fd = openTerminal(constants.O_RDWR | constants.O_NONBLOCK);
    if (fd === undefined) return;
    // A terminal that has gone has no keys, and the output tells of it.
    const stream = new ReadStream(fd).on('error', () => {}).setRawMode(true);
    stream.on('data', (bytes: Buffer) => {
      for (const name of namesOf(bytes)) if (name) this.onKey(name);
    });
    this.taken = { fd, stream };
  }

  release(): void {
    if (!this.taken) return;
    const { fd, stream } = this.taken;
    this.taken = undefined;
    // The read fails once no more keys are waiting, but on Windows it would wait for one.
    while (!isWindows && attempt(() => readSync(fd, Buffer.alloc(4096))));
    stream.setRawMode(false).destroy();
  }
}
