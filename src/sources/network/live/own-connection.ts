// A capture whose output leaves through ssh would record that output, and so feed on itself.
import { fstatSync } from 'node:fs';
import { compileBpf } from '../../../linux/bpf.ts';
import { environmentOf, processStat } from '../../../linux/processes.ts';
import { FaultError } from '../../../support/errors.ts';
import type { CaptureRequest } from '../../kit/source.ts';
import { connectionFilter, parseSshConnection } from '../ssh-connection.ts';

const STDOUT = 1;

/** sudo drops the variable, so the processes above this one are asked too. */
function inherited(name: string, pid = process.ppid): string | undefined {
  if (pid <= 1) return undefined;
  return environmentOf(pid)[name] ?? inherited(name, processStat(pid)?.parent ?? 0);
}

/** `-f`, narrowed if the frames go to a terminal, a pipe or a forwarded window in an ssh session. */
export function withoutOwnConnection({ bpf, streams, reporter }: CaptureRequest): string | undefined {
  const leaves =
    streams === 'none'
      ? process.env.DISPLAY?.startsWith('localhost:')
      : streams !== 'all' && !fstatSync(STDOUT).isFile();
  const variables = leaves ? ['SSH_CONNECTION', 'SSH_CLIENT'] : [];
  const own = parseSshConnection(...variables.map((name) => process.env[name] ?? inherited(name)));
  if (own === undefined) return bpf;
  const others = `not (${connectionFilter(own)})`;
  const connection = `this session's ssh connection (${own.client.address} port ${own.client.port})`;
  try {
    // By itself first, so that a mistake is shown in the user's own words.
    compileBpf(bpf ?? others);
  } catch (error) {
    if (bpf !== undefined || !(error instanceof FaultError)) throw error;
    reporter.warn(`${connection} cannot be left out, so the capture may record its own output: ${error.message}`);
    return undefined;
  }
  reporter.note(`leaving out ${connection}, which carries the output`);
  // The word "vlan" shifts every test that follows it.
  return bpf === undefined ? others : `${others} and (${bpf})`;
}
