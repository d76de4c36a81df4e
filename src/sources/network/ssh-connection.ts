// The connection that an ssh server names in a session's environment, and the capture filter that matches it.
import { parseIpv4, parseIpv6 } from '../../support/ip-address.ts';

const IPV4_MAPPED = '00000000000000000000ffff';

interface Endpoint {
  readonly address?: string;
  readonly port?: number;
}

export interface SshConnection {
  readonly client: Endpoint;
  readonly server: Endpoint;
}

/** The address as packets have it. A socket that takes both families calls an IPv4 peer ::ffff:A.B.C.D. */
function wireAddress(word = ''): string | undefined {
  const text = word.replace(/%.*|[[\]]/g, '');
  const bytes = parseIpv6(text);
  if (bytes?.toString('hex').startsWith(IPV4_MAPPED)) return bytes.subarray(-4).join('.');
  return bytes || parseIpv4(text) ? text : undefined;
}

function portOf(word = ''): number | undefined {
  return /^\d+$/.test(word) && Number(word) > 0 && Number(word) <= 0xffff ? Number(word) : undefined;
}

/** Takes SSH_CONNECTION, and then SSH_CLIENT, which is the same without the server's address. */
export function parseSshConnection(...variables: readonly (string | undefined)[]): SshConnection | undefined {
  for (const words of variables.map((text = '') => text.trim().split(/\s+/))) {
    const client = { address: wireAddress(words[0]), port: portOf(words[1]) };
    const server = { address: wireAddress(words[2]), port: portOf(words.at(-1)) };
    // libpcap refuses a filter that asks for both families in one packet.
    if (server.address?.includes(':') !== client.address?.includes(':')) server.address = undefined;
    if (words.length > 2 && client.address && client.port && server.port) return { client, server };
  }
  return undefined;
}

export function connectionFilter({ client, server }: SshConnection): string {
  const end = (side: string, { address, port }: Endpoint) => [
    address && `${side} host ${address}`,
    port && `${side} port ${port}`,
  ];
  const way = (from: Endpoint, to: Endpoint): string =>
    [...end('src', from), ...end('dst', to)].filter(Boolean).join(' and ');
  return `tcp and ((${way(client, server)}) or (${way(server, client)}))`;
}
