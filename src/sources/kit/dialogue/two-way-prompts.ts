import type { SecretOptions } from './options.ts';
import { PromptWatch } from './prompts.ts';

/** A program writes its prompt at once. Shorter pieces from its side are keys, whose echo is no answer. */
const SHORTEST_PROMPT_WRITE = 4;

/** Watches what a program reads and what it writes, since either side can be the one that asks for a password. */
export class TwoWayPrompts {
  /** By what carries the answer. */
  private readonly reads: PromptWatch;
  private readonly writes: PromptWatch;
  private lastWriteLength = 0;

  constructor(options: SecretOptions) {
    this.reads = new PromptWatch(options);
    this.writes = new PromptWatch(options);
  }

  /** Takes the data of each read and write, and says whether it is part of the answer to a prompt. */
  isSecret(data: Uint8Array, isWrite: boolean): boolean {
    const mayBegin = isWrite || this.lastWriteLength >= SHORTEST_PROMPT_WRITE;
    const isAnswer = (isWrite ? this.writes : this.reads).isSecret(data, mayBegin);
    (isWrite ? this.reads : this.writes).output(data);
    if (isWrite) this.lastWriteLength = data.length;
    return isAnswer;
  }
}
