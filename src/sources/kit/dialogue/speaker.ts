import { oddities, RECENT_BYTES } from './line-text.ts';

/** By chance, a password may begin as its prompt does. */
const SURE_ECHO_BYTES = 16;
const QUESTION = /(?:[a-z]{3} ?[:?]|[>#$])\s*$/i;
/** A control character that ends a block. NUL is none, since firmware can send it with the text of a prompt. */
const TRAILER = /[^\0\cG-\r\cQ\cS -\xff]/;
/** A person or a script ends a line with CR or with LF, and a boot loader with both. */
const COMMAND = /\r$|[^\r]\n$/;
const MAX_REPLIES = 4;

const withoutLineEnds = (bytes: string): string => bytes.replace(/[\r\n]/g, '');

/** What one side of a line has said of late, from which its echoes and acknowledgements are known. */
export class Speaker {
  /** What it has sent since the other side spoke, without echoes. */
  turn = '';
  /** What it has sent and the other side has not echoed, without line ends. */
  private unechoed = '';
  /** How many bytes in a row it has repeated. */
  private matched = 0;
  private isEchoing = false;
  /** Its earlier turns that answered no question, the latest first. */
  private replies: { readonly text: string; readonly wasToBinary: boolean }[] = [];
  /** The turn that its own answers. */
  private heard = '';
  /** Whether its turn before was binary. */
  private spokeBinary = false;

  /** Gives the bytes without the echo that they start with. */
  withoutEcho(bytes: string, other: Speaker): string {
    const [text, sent] = [withoutLineEnds(bytes), other.unechoed];
    const length = Math.min(text.length, sent.length);
    if (length > 0) {
      const matches = text.startsWith(sent.slice(0, length));
      other.unechoed = matches ? sent.slice(length) : '';
      this.matched = matches ? this.matched + length : 0;
      this.isEchoing = matches && (this.isEchoing || other.unechoed === '' || this.matched >= SURE_ECHO_BYTES);
    }
    if (!this.isEchoing) return bytes;
    let end = 0;
    for (let left = length; end < bytes.length; end++) if (!'\r\n'.includes(bytes[end]) && left-- === 0) break;
    // A line that came back whole was taken as input, and asked nothing.
    if (end > length && other.unechoed === '') other.turn = '';
    return bytes.slice(end);
  }

  beginTurn(heard: string): void {
    const isReply = this.isAcknowledging || (this.heard !== '' && !QUESTION.test(this.heard.slice(-8)));
    const reply = { text: this.turn, wasToBinary: oddities(this.heard) > 0 && !COMMAND.test(this.turn) };
    this.replies = isReply ? [reply, ...this.replies].slice(0, MAX_REPLIES) : [];
    this.spokeBinary = oddities(this.turn) > 0;
    this.heard = heard;
    this.turn = '';
  }

  /** A password that is given twice is no acknowledgement. */
  forgetReplies(): void {
    this.replies = [];
    this.heard = '';
  }

  say(bytes: string): void {
    this.turn = (this.turn + bytes).slice(-RECENT_BYTES);
    this.unechoed = (this.unechoed + withoutLineEnds(bytes)).slice(-RECENT_BYTES);
  }

  /** Whether its turn so far is what it says to any block or line, as the receiver of a file does. */
  get isAcknowledging(): boolean {
    const { turn, heard, replies } = this;
    if (replies.some(({ text, wasToBinary }) => wasToBinary && text[0] === turn[0]) && oddities(heard) > 0) return true;
    if (this.spokeBinary && TRAILER.test(heard.slice(-1))) return true;
    // One reply proves nothing, since a password can begin as its user's name does.
    return replies.length >= 2 && replies.slice(0, 2).every(({ text }) => text.startsWith(turn));
  }
}
