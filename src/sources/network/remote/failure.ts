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
}

/** A line of stderr, what it means, and the message, in which `$&` and `$1` stand for the match and its group. */
export type Explanation = readonly [pattern: RegExp, kind: FailureKind, message: string, exitCode?: number];

export function explain(lines: readonly string[], explanations: readonly Explanation[]): FarFailure | undefined {
  for (const [pattern, kind, message, exitCode] of explanations) {
    const match = lines.map((line) => pattern.exec(line)).find(Boolean);
    if (match) return new FarFailure(kind, match[0].replace(pattern, message), exitCode);
  }
  return undefined;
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
];

export const NOT_PERMITTED = /(?:tcpdump|dumpcap|nsenter).*(?:have permission|not permitted|Permission denied)/;
