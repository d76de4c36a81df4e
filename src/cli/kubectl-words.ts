// kubectl's spellings on `capture kube`. There -n and -l are also tshark's switches, which a device or a filter may follow.
import { TerminalMonitor } from '../capture/terminal-monitor.ts';
import { Kubectl } from '../sources/network/remote/kube/kubectl.ts';
import { parseReference } from '../sources/network/remote/kube/workloads.ts';
import { Audience } from '../sources/network/remote/startup.ts';
import { UsageError } from '../support/errors.ts';
import type { Flags } from './command.ts';
import { BPF_WORD } from './source-words.ts';
import { awaitsValue } from './tshark-flags.ts';

const OPTION_OF: Readonly<Record<string, string>> = { n: '--namespace', l: '--selector' };
const NAMESPACE = /^[a-z0-9][a-z0-9-]*$/;
const DEVICE = /^(lo|any|(eth|en[ops]|net|veth|tunl?|tap|br|bond|wg|wlan|docker|cni|can)\d[\w.]*)$/;
/** By themselves these are no filter, but each is a fair name for a namespace. */
const NEEDS_MORE = /^(not|host|net|port|portrange|src|dst|gateway|ether|link|proto|protochain|less|greater|len)$/;
/** What may follow -n in a row of tshark's flags, as in -nq, -nc5 or -nieth0. */
const ROW = /^[lnqx]*([a-z]|[cs]\d+|w-|t[adu]d|i(lo|any|[a-z]+\d))$/;

function isDeviceOrFilter(word: string, next: string | undefined): boolean {
  if (NEEDS_MORE.test(word))
    return word !== 'gateway' && next !== undefined && !next.startsWith('-') && !parseReference(next);
  // A label may have the name of a protocol, as in `proto=grpc` or `host in (a, b)`.
  const [, first = ''] = /^[(!\s]*(\w+)(?:$|[[)]|\s+(?!in\b|notin\b|[\s=!,]))/.exec(word) ?? [];
  return DEVICE.test(word) || BPF_WORD.test(first);
}

/** `-An` is -A and -n, and `-nshop` is -n with a value. Nothing for a word that is not kubectl's. */
function splitRow(word: string): [switches: string, letter?: string, value?: string] | undefined {
  const [, letter, equals, value] = /^-([nl])(=?)(.*)$/s.exec(word) ?? [];
  const isValue =
    letter === 'n' ? NAMESPACE.test(value) && !ROW.test(value) : /^[a-z][\w./-]*!?=[^=]/.test(value ?? '');
  if (equals || isValue) return ['', letter, value];
  const [isRow, switches, last] = /^-(?=.)([AnlqPVx]*?)([nl])?$/.exec(word) ?? [];
  return isRow ? [switches, last] : undefined;
}

/** A word after -n that could be either is a device or a filter, unless that would pass over pods that it may mean. */
async function refuseNamespace(namespace: string, words: readonly string[]): Promise<void> {
  if (!NAMESPACE.test(namespace) || words.some((word) => /^--(all-)?namespace/.test(word))) return;
  const at = words.findIndex((word) => /^--context(=|$)/.test(word));
  const context = at < 0 ? undefined : words[at].slice('--context='.length) || words[at + 1];
  const reporter = new TerminalMonitor({ quiet: true, usesStdout: false });
  const pods = await new Kubectl({ context, namespace }, new Audience({ reporter, streams: 'all' }))
    .call(['get', 'pods', '--output=name'])
    .catch(() => '');
  if (pods.trim() === '') return;
  throw new UsageError(
    `"${namespace}" after -n is a namespace, and also a device or a filter; write --namespace ${namespace}, or remove -n`,
  );
}

/** Gives the same line with devcap's own options. */
export async function fromKubectlWords(words: readonly string[], flags: Flags): Promise<string[]> {
  const end = words.includes('--') ? words.indexOf('--') : words.length;
  const read: string[] = [];
  const doubtful: string[] = [];
  for (let index = 0; index < end; index++) {
    const word = words[index];
    const row = splitRow(word);
    if (!row) {
      read.push(parseReference(word) ? `--pod=${word}` : word);
      if (awaitsValue(word, flags) && index + 1 < end) read.push(words[++index]);
      continue;
    }
    const [switches, letter, attached] = row;
    read.push(...[...switches].map((each) => (each === 'A' ? '--all-namespaces' : `-${each}`)));
    if (letter === undefined) continue;
    const next = words.at(index + 1);
    const isOperand = next !== undefined && !next.startsWith('-');
    const value = attached ?? (isOperand && !isDeviceOrFilter(next, words[index + 2]) ? words[++index] : undefined);
    read.push(...(value === undefined ? [`-${letter}`] : [OPTION_OF[letter], value]));
    if (value === undefined && isOperand && letter === 'n') doubtful.push(next);
  }
  for (const word of doubtful) await refuseNamespace(word, read);
  return [...read, ...words.slice(end)];
}
