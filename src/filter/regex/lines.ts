import { RegexError } from '../error.ts';
import { byteRange, complement, escapeSet, setMatching } from './byte-sets.ts';
import type { Scanner } from './scanner.ts';
import { anchor, byte, choice, look, type Node, sequence } from './tree.ts';

/** The single bytes that end a line under each of PCRE2's conventions, and whether CR LF does. */
const CONVENTIONS: Readonly<Record<string, readonly [bytes: RegExp, crlf: boolean]>> = {
  LF: [/\n/, false],
  CR: [/\r/, false],
  NUL: [/\0/, false],
  CRLF: [/(?!)/, true],
  ANYCRLF: [/[\r\n]/, true],
  ANY: [/[\n-\r\x85]/, true],
};
const SETTING = /\(\*(LF|CR|NUL|CRLF|ANYCRLF|ANY|BSR_ANYCRLF|BSR_UNICODE|NO_[A-Z_]+|LIMIT_[A-Z]+=\d+)\)/y;

const crlf = (): Node => sequence(byte(byteRange(13, 13, false)), byte(byteRange(10, 10, false)));

/** CR LF as a whole, or else this. */
export function crlfOr(single: Node): Node {
  return { kind: 'atomic', body: choice(crlf(), single) };
}

/** The items that depend on what ends a line, each spelt in simpler ones. */
export class Lines {
  private convention = CONVENTIONS.LF;
  private onlyCrAndLf = false;

  /** Reads the settings with which a pattern may start. Those that only tune PCRE2 are passed over. */
  constructor(scanner: Scanner) {
    for (let setting = scanner.take(SETTING); setting; setting = scanner.take(SETTING)) {
      this.convention = CONVENTIONS[setting[1]] ?? this.convention;
      if (setting[1].startsWith('BSR_')) this.onlyCrAndLf = setting[1] === 'BSR_ANYCRLF';
    }
    const refused = scanner.peek(/\(\*(UTF|UCP|NOTEMPTY\w*)\)/y);
    if (refused) throw new RegexError(`uses ${refused[0]}, which is not supported; remove it`);
  }

  private newline(): Node {
    const [bytes, pair] = this.convention;
    return pair ? choice(crlf(), byte(setMatching(bytes))) : byte(setMatching(bytes));
  }

  /** `.` and `\N` */
  notNewline(): Node {
    const other = byte(complement(setMatching(this.convention[0])));
    return this.convention === CONVENTIONS.CRLF ? sequence(look(crlf(), { negated: true }), other) : other;
  }

  /** `\R` */
  lineBreak(): Node {
    return crlfOr(byte(this.onlyCrAndLf ? setMatching(CONVENTIONS.ANYCRLF[0]) : escapeSet('v')));
  }

  private edge(mark: '^' | '$', ...items: Node[]): Node {
    return { kind: 'choice', items, lineEdge: this.convention === CONVENTIONS.LF ? mark : undefined };
  }

  /** `^` under (?m) */
  lineStart(): Node {
    const afterNewline = sequence(look(this.newline(), { behind: true }), look(anchor('end'), { negated: true }));
    return this.edge('^', anchor('start'), afterNewline);
  }

  /** `$` under (?m) */
  lineEnd(): Node {
    return this.edge('$', anchor('end'), look(this.newline()));
  }

  /** `$` and `\Z` */
  textEnd(): Node {
    return choice(anchor('end'), look(sequence(this.newline(), anchor('end'))));
  }
}
