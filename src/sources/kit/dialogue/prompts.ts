import { typedText } from '../../../protocols/devices/tty/lines.ts';
import { CursorLine } from './cursor-line.ts';
import { OpenLine } from './open-line.ts';
import type { SecretOptions } from './options.ts';

const SECRET_WORDS = [
  'pass ?(?:word|phrase|code)|\\b(?:pin|otp|secret|token)\\b|(?:verification|authentication|recovery) code|api key',
  'passwort|kennwort|mot de passe|phrase secrète|contraseña|senha|wachtwoord|lösenord|adgangskode|passord|salasana',
  'hasło|heslo|jelszó|parola|пароль|密码|密碼|口令|パスワード|암호|비밀번호|\\[sudo\\]',
].join('|');
/** One of the words, and then nothing or text up to a colon. A hint may follow, but not [y/n]. │ parts tmux's panes. */
const USUAL_PROMPT = new RegExp(
  `(?:${SECRET_WORDS})(?:[^│]*[:：›]| ?[>?]?)(?=\\s*(?:[([](?!y/n)[^│]*[)\\]]\\s*)?$)`,
  'iu',
);
const PROMPT_CHARACTERS = 300;
/** A machine's answer may never end a line. */
const MAX_SECRET_BYTES = 4096;

export const MASK = 0x2a;
const LINE_ENDS = [0x0a, 0x0d];
/** Enter, ^C and ^D. */
const ANSWER_ENDS = [...LINE_ENDS, 0x03, 0x04];

/** A copy with `*` for each byte but the line ends. */
export function masked(bytes: Uint8Array): Buffer {
  return Buffer.from(bytes.map((byte) => (LINE_ENDS.includes(byte) ? byte : MASK)));
}

/** Knows a password prompt by its text, for where the modes are set on another terminal, or look like an editor's. */
export class PromptWatch {
  readonly cursorLine = new CursorLine();
  private readonly patterns: readonly RegExp[];
  private readonly typed = new OpenLine();
  private hasNewOutput = false;
  /** How much more may still belong to the answer. */
  private secretBytes = 0;

  constructor(options: SecretOptions) {
    const own = (options['password-prompt'] ?? []).map((source) => new RegExp(source, 'i'));
    this.patterns = options['show-secrets'] ? [] : [USUAL_PROMPT, ...own];
  }

  get isInAnswer(): boolean {
    return this.secretBytes > 0;
  }

  endAnswer(): void {
    this.secretBytes = 0;
  }

  output(bytes: Uint8Array): void {
    this.cursorLine.write(bytes);
    this.hasNewOutput = true;
  }

  /** Takes input, and says whether it is part of the answer to a prompt. `mayBegin` is false where none can begin. */
  isSecret(bytes: Uint8Array, mayBegin = true): boolean {
    if (this.secretBytes <= 0 && mayBegin && this.hasNewOutput && this.isAtPrompt())
      this.secretBytes = MAX_SECRET_BYTES;
    this.hasNewOutput = false;
    if (this.secretBytes <= 0) {
      this.typed.take(bytes);
      return false;
    }
    this.typed.truncate();
    this.secretBytes = ANSWER_ENDS.includes(bytes[bytes.length - 1]) ? 0 : this.secretBytes - bytes.length;
    return true;
  }

  private isAtPrompt(): boolean {
    if (this.patterns.length === 0) return false;
    return this.cursorLine.readings().some((text) =>
      this.patterns.some((pattern) => {
        const prompt = pattern.exec(text.slice(-PROMPT_CHARACTERS))?.[0].trim();
        return prompt !== undefined && !this.isEcho(prompt);
      }),
    );
  }

  /** Somebody who types `grep password: notes` is not being asked for one. */
  private isEcho(prompt: string): boolean {
    const typed = typedText(this.typed.bytes);
    return typed !== '' && typed.includes(prompt);
  }
}
