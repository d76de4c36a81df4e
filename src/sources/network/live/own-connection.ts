// A capture whose output leaves through ssh would record that output, and so feed on itself.
import { fstatSync } from 'node:fs';
import { compileBpf } from '../../../linux/bpf.ts';
import { environmentOf, processStat } from '../../../linux/processes.ts';
import { FaultError } from '../../../support/errors.ts';
import { parseIpv4, parseIpv6 } from '../../../support/ip-address.ts';
import type { CaptureRequest } from '../../kit/source.ts';

const ENDPOINT = /(?:::ffff:(?=\d+\.))?([\da-f.:]+)(?:%\S+)? (\d{1,5})\b/gi;
const STDOUT = 1;

/** sudo drops the variable, so the processes above this one are asked too. */
function inherited(name: string, pid = process.ppid): string | undefined {
  if (pid <= 1) return undefined;
  return environmentOf(pid)[name] ?? inherited(name, processStat(pid)?.parent ?? 0);
}

/** The client's address and port, then the server's. */
function sshEndpoints(): { address: string; port: string }[] {
  const text = process.env.SSH_CONNECTION ?? inherited('SSH_CONNECTION') ?? '';
  return Array.from(text.matchAll(ENDPOINT), ([, address, port]) => ({ address, port })).filter(
    ({ address, port }) => (parseIpv4(address) ?? parseIpv6(address)) && Number(port) <= 0xffff,
  );
}

/** `-f`, narrowed if the frames go to a terminal, a pipe or a forwarded window in an ssh session. */
export function withoutOwnConnection({ bpf, streams, reporter }: CaptureRequest): string | undefined {
  const leaves =
    streams === 'none'
      ? process.env.DISPLAY?.startsWith('localhost:')
      : streams !== 'all' && !fstatSync(STDOUT).isFile();
  const endpoints = leaves ? sshEndpoints() : [];
  if (endpoints.length !== 2) return bpf;
  const [client, server] = endpoints;
  const way = (from: typeof client, to: typeof client): string =>
    `(src host ${from.address} and tcp src port ${from.port} and dst host ${to.address} and tcp dst port ${to.port})`;
  const others = `not (${way(client, server)} or ${way(server, client)})`;
  const connection = `this session's ssh connection (${client.address} port ${client.port})`;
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
