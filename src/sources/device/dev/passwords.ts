import { isPasswordMode } from '../../../linux/termios-flags.ts';
import { termiosBehind } from '../../../linux/tracee/terminals.ts';
import type { Call } from '../../../tracer/call.ts';
import type { SecretOptions } from '../../kit/dialogue/options.ts';
import { PromptWatch } from '../../kit/dialogue/prompts.ts';

/** /dev/ptmx. What is written to a pty's master is what its program reads. */
const PTY_MASTER = 0x502;
/** A program writes its prompt at once. Shorter pieces from its side are keys, whose echo is no answer. */
const SHORTEST_PROMPT_WRITE = 4;

/** Knows the passwords on one terminal, by its modes and by a prompt's text. Either side can be the one that asks. */
export class PasswordWatch {
  /** By the call that carries the answer. */
  private readonly prompts: Readonly<Record<'read' | 'write', PromptWatch>>;
  private lastWriteLength = 0;

  constructor(options: SecretOptions) {
    this.prompts = { read: new PromptWatch(options), write: new PromptWatch(options) };
  }

  /** Whether a call moves input under the modes of a prompt. Modes that cannot be read are taken to be those. */
  hasPromptModes({ op, file, thread, fd }: Call): boolean {
    if (op !== (file?.device === PTY_MASTER ? 'write' : 'read')) return false;
    const settings = termiosBehind(thread.pid, fd);
    return settings === undefined || isPasswordMode(settings);
  }

  /** Takes the data of each read and write. */
  isSecret(call: Call, data: Uint8Array): boolean {
    const isWrite = call.op === 'write';
    const { read, write } = this.prompts;
    const isAnswer = (isWrite ? write : read).isSecret(data, isWrite || this.lastWriteLength >= SHORTEST_PROMPT_WRITE);
    (isWrite ? read : write).output(data);
    if (isWrite) this.lastWriteLength = data.length;
    return isAnswer || this.hasPromptModes(call);
  }
}
