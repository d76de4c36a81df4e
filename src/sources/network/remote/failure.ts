// Why a far side does not capture, in words that say what to do.
import { DevcapError, ExitCode } from '../../../support/errors.ts';
import { printable } from '../../../support/printable.ts';

/**
 * What --follow makes of a failure. `passing` is tried again, `unfit` (a tool or permission is missing) and `mistaken`
 * (a name or filter is wrong) only where a capture has worked before, and `refused` and `gone` never.
 */
export type FailureKind = 'passing' | 'unfit' | 'mistaken' | 'refused' | 'gone';

export class FarFailure extends DevcapError {
  constructor(
    readonly kind: FailureKind,
    message: string,
    exitCode: number = ExitCode.fault,
  ) {
    super(printable(message), exitCode);
  }

  /** Without most of a program's own words, which may hold a sign-in code and differ from try to try. */
  get gist(): string {
    return this.message.replace(/ \(it said: .*/, '').replace(/^.* \| /, '');
  }
}

/** A line of stderr, what it means, and the message, in which `$&` and `$1` stand for the match and its group. */
export type Explanation = readonly [pattern: RegExp, kind: FailureKind, message: string, exitCode?: number];

/** The first explanation that fits, and what else was said. */
export function explain(lines: readonly string[], explanations: readonly Explanation[]): FarFailure | undefined {
  for (const [pattern, kind, message, exitCode] of explanations) {
    const match = lines.map((line) => pattern.exec(line)).find(Boolean);
    if (!match) continue;
    const others = lines.filter((line) => !pattern.test(line));
    return withWords(new FarFailure(kind, match[0].replace(pattern, message), exitCode), others);
  }
  return undefined;
}

/** What the programs say on every run, or in a log that repeats their error. */
const ROUTINE = [
  /^\d+ packets? |listening on \S+, link-type|data link type|^dropped privs |^\(socket: Operation not/,
  /^Packets[ :]|^File: |^Capturing on |^Running as user /,
  /^Authenticated (?:to|using) |^Transferred: |^Bytes per second: |^debug\d: |^Killed by signal 1\.|^@+$/,
  /^[IWE]\d{4} \d\d:\d\d:\d\d|^devcap: /,
];
const MOST_QUOTED_LINES = 12;

export const isRoutine = (line: string): boolean => ROUTINE.some((pattern) => pattern.test(line));

/** A program's own words on one line. The cause may be at either end. */
export function quote(lines: readonly string[]): string {
  const kept = [...new Set(lines)].filter((line) => !isRoutine(line));
  if (kept.length > MOST_QUOTED_LINES) kept.splice(MOST_QUOTED_LINES / 2, kept.length - MOST_QUOTED_LINES, '…');
  return kept.join(' | ');
}

/** The same failure, with the words that its message does not stand for. */
export function withWords(failure: FarFailure, lines: readonly string[]): FarFailure {
  const rest = quote(lines);
  return rest ? new FarFailure(failure.kind, `${failure.message} (it said: ${rest})`, failure.exitCode) : failure;
}

/** What the script and the capturing tools say, wherever they run. */
export const TOOL_EXPLANATIONS: readonly Explanation[] = [
  [/^missing tcpdump$/, 'unfit', 'neither tcpdump nor dumpcap is installed there; install the package tcpdump'],
  [/^missing sleep$/, 'unfit', 'sleep is not installed there; install the package coreutils or busybox'],
  [
    /^tcpdump: (?:can't parse filter expression: )?((?:syntax error|unknown (?:host|port|network|ip proto)|illegal|expression rejects|non-network bits).*)/,
    'mistaken',
    'bad capture filter: $1; see pcap-filter(7), or use -Y',
    ExitCode.usage,
  ],
  [
    /^dumpcap: Invalid capture filter.*/,
    'mistaken',
    'bad capture filter; see pcap-filter(7), or use -Y',
    ExitCode.usage,
  ],
  [/No such device|There is no device named/, 'mistaken', 'there is no such device; check --device'],
  [/The interface (?:disappeared|went down)|no longer (?:running|attached)/, 'passing', 'the device has gone'],
  [
    /Kernel doesn't support memory-mapped capture|PACKET_\w+\): Protocol not available|socket: Address family not supported/,
    'unfit',
    "has a kernel, such as gVisor's, that lacks what libpcap needs ($&)",
  ],
  [
    /Couldn't (?:change to|find user) .*/,
    'unfit',
    'has a tcpdump that cannot change its user, which takes SETUID and SETGID ($&)',
  ],
];

export const NOT_PERMITTED =
  /^(?!.*Couldn't change to).*(?:tcpdump|dumpcap|nsenter).*(?:have permission|not permitted|Permission denied).*/;
