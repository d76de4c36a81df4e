import { expect, it } from 'vitest';
import { connectionFilter, parseSshConnection } from '../../../src/sources/network/ssh-connection.ts';

it.each([
  ['192.0.2.1 4000 192.0.2.2 22', '192.0.2.1', '192.0.2.2'],
  ['::ffff:192.0.2.1 4000 ::FFFF:192.0.2.2 22', '192.0.2.1', '192.0.2.2'],
  ['::ffff:c000:201 4000 0:0:0:0:0:ffff:192.0.2.2 22', '192.0.2.1', '192.0.2.2'],
  ['fe80::1%eth0 4000 [fe80::2%3] 22\n', 'fe80::1', 'fe80::2'],
  ['192.0.2.1 4000 :: 22', '192.0.2.1', undefined],
  ['192.0.2.1 4000 UNKNOWN 22', '192.0.2.1', undefined],
])('reads %j', (text, client, server) => {
  expect(parseSshConnection(text)).toEqual({
    client: { address: client, port: 4000 },
    server: { address: server, port: 22 },
  });
});

it.each([undefined, '', 'UNKNOWN 65535 UNKNOWN 65535', '192.0.2.1 4000', '192.0.2.1 70000 192.0.2.2 22', '1) 2 3 4'])(
  'falls back on SSH_CLIENT for %j',
  (text) => {
    expect(parseSshConnection(text)).toBeUndefined();
    expect(connectionFilter(parseSshConnection(text, '::1 4000 22'))).toBe(
      'tcp and ((src host ::1 and src port 4000 and dst port 22) or (src port 22 and dst host ::1 and dst port 4000))',
    );
  },
);
