// Run in a new network namespace, this records every exchange in ./trace.pcap, with the secrets in ./keys.log.
import { execFileSync, spawn } from 'node:child_process';
import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { EXCHANGES } from './exchanges.ts';

const LAST_WORDS = 'the recording ends here';
const words = (line: string) => line.split(' ');

// Loopback's own segments would be so long that no message spanned two.
execFileSync('ip', words('link set lo up mtu 1500 gso_max_segs 1'));
const key = '-newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -keyout key.pem';
execFileSync('openssl', words(`req -x509 ${key} -subj /CN=shop.example -out cert.pem`), { stdio: 'ignore' });

const tcpdump = spawn('tcpdump', words('-i lo -s 1600 -B 16384 --immediate-mode -U -w -'));
const chunks: Buffer[] = [];
tcpdump.stdout.on('data', (chunk) => chunks.push(chunk));
process.on('exit', () => tcpdump.kill());
await once(tcpdump.stderr, 'data');

for (const [port, exchange] of Object.values(EXCHANGES)) await exchange(port);

createSocket('udp4').send(LAST_WORDS, 9, '127.0.0.1');
while (!Buffer.concat(chunks).includes(LAST_WORDS)) await once(tcpdump.stdout, 'data');
writeFileSync('trace.pcap', Buffer.concat(chunks));
process.exit(0);
