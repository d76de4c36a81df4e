import { now } from '../../../lifetime/clock.ts';
import { AtSecrets } from './at-secrets.ts';
import { buriedLine, isOnlyKeys, isTyped, oddities } from './line-text.ts';
import type { SecretOptions } from './options.ts';
import { MASK, masked, PromptWatch } from './prompts.ts';
import { Speaker } from './speaker.ts';

/** A program writes its prompt at once. Shorter pieces from its side are keys, whose echo is no answer. */
const SHORTEST_PROMPT_WRITE = 4;
/** More than this is a block of data, and not noise. */
const MAX_NOISE_BYTES = 8;
const SHORTEST_BLOCK = 32;
const PAUSE_MS = 250;
/** A status, a whole record of Intel HEX or an S-record, or a ZMODEM header. */
const MACHINE_TEXT = /^(?:(?:OK|N?ACK|ERROR)(?: [\w ]*)?[\r\n]|(?::(?:[\dA-F]{2}){5,}|S\d[\dA-F]{14,})[\r\n]|\*\*\cXB)/;
/** The start of a record counts only where a file was asked for, since a password can begin like one. */
const RECORD_START = /^(?::[\dA-Fa-f]*|S\d[\dA-F]{14,})(?:[\r\n]|$)/;
const ASKS_FOR_FILE = /\b(?:send|file|hex|upload|download|firmware)\b[^\n]*\s*$/i;

export const MASKING_NOTICE = 'a password, PIN or key is masked in the trace; --show-secrets records them';

const sideWith = (options: SecretOptions) => ({
  answers: new PromptWatch(options),
  commands: new AtSecrets(),
  speaker: new Speaker(),
  endedInReturn: false,
});
type Side = ReturnType<typeof sideWith>;

/**
 * Finds the secrets in what a program reads and writes. Either side can be the one that asks for a password, and either
 * can send a file, in which the text of a prompt asks nothing.
 */
export class TwoWayPrompts {
  private readonly reads: Side;
  private readonly writes: Side;
  private lastWriteLength = 0;
  private lastSender: Side | undefined;
  private lastTime = 0;
  /** The side whose turn it is, which echoes and editing keys do not change. */
  private speaking: Side | undefined;

  constructor(private readonly options: SecretOptions) {
    this.reads = sideWith(options);
    this.writes = sideWith(options);
  }

  /** Takes the data of each read and write, and says whether it holds a secret. */
  isSecret(data: Uint8Array, isWrite: boolean): boolean {
    return this.mask(data, isWrite, now()) !== undefined;
  }

  /** The same, but gives a copy with stars for the secrets, if there are any. `time` is in milliseconds. */
  mask(data: Uint8Array, isWrite: boolean, time: number): Buffer | undefined {
    if (this.options['show-secrets']) return undefined;
    const [own, other] = isWrite ? [this.writes, this.reads] : [this.reads, this.writes];
    const bytes = Buffer.from(data.buffer, data.byteOffset, data.length).toString('latin1');
    if (own !== this.lastSender || time - this.lastTime > PAUSE_MS) own.commands.turn = '';
    [this.lastSender, this.lastTime] = [own, time];
    const spans = own.commands.take(bytes, other.commands.turn);
    const isAnswer = this.isAnswer(data, bytes, own, other);
    own.endedInReturn = bytes.endsWith('\r');
    other.answers.output(data);
    if (isWrite) this.lastWriteLength = data.length;
    if (isAnswer && /[^\r\n]/.test(bytes)) return this.maskedAnswer(data, bytes, own);
    return spans.length > 0 ? spans.reduce((copy, span) => copy.fill(MASK, ...span), Buffer.from(data)) : undefined;
  }

  /** A script can send a file straight after its password. */
  private maskedAnswer(data: Uint8Array, bytes: string, own: Side): Buffer {
    const end = bytes.search(/[\r\n]/);
    own.speaker.forgetReplies();
    if (end >= 0) own.answers.endAnswer();
    const length = end >= 0 && oddities(bytes.slice(end)) > 0 ? end : data.length;
    return Buffer.concat([masked(data.subarray(0, length)), data.subarray(length)]);
  }

  private isAnswer(data: Uint8Array, bytes: string, own: Side, other: Side): boolean {
    const { answers, speaker } = own;
    const said = speaker.withoutEcho(bytes, other.speaker);
    const isSpeech = !isOnlyKeys(said);
    if (isSpeech) {
      if (this.speaking !== own) speaker.beginTurn(other.speaker.turn);
      this.speaking = own;
      speaker.say(said);
      const isBlock = speaker.turn.length >= SHORTEST_BLOCK;
      if (other.answers.isInAnswer && isBlock && oddities(speaker.turn) > MAX_NOISE_BYTES) other.answers.endAnswer();
    }
    if (bytes.length > MAX_NOISE_BYTES && !isTyped(bytes)) answers.endAnswer();
    if (answers.isInAnswer) return answers.isSecret(data);
    // The LF of a CR LF can come after the prompt that its CR brought on.
    if (own.endedInReturn && bytes === '\n') return false;
    const isRecord = RECORD_START.test(speaker.turn) && ASKS_FOR_FILE.test(other.speaker.turn.slice(-80));
    const isMachine = isSpeech && (speaker.isAcknowledging || isRecord || MACHINE_TEXT.test(speaker.turn));
    const isStrayKey = speaker.turn.length === 1 && !isTyped(speaker.turn);
    // The prompt still stands, in case a password only begins like that.
    if (!isSpeech || isStrayKey || (isMachine && !/[\r\n]/.test(said))) return false;
    const isAsked = /[!-\xff]/.test(other.speaker.turn);
    const isPerson = isTyped(bytes) && !isMachine;
    const followsKeys = own === this.reads && this.lastWriteLength < SHORTEST_PROMPT_WRITE;
    const mayBegin = isAsked && isPerson && !followsKeys;
    const buried = mayBegin && speaker.turn === said && buriedLine(other.speaker.turn);
    if (buried) answers.output(Buffer.from(`\r\n${buried}`, 'latin1'));
    return answers.isSecret(data, mayBegin);
  }
}
