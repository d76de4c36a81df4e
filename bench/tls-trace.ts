// A large trace of real TLS with HTTP/2 and gRPC inside, from Node's own client and server. They talk through memory.
import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import { appendFileSync, writeFileSync } from 'node:fs';
import http2 from 'node:http2';
import { Duplex } from 'node:stream';
import tls from 'node:tls';

/** So many are really made. The trace repeats them between other addresses. */
const DISTINCT_CONNECTIONS = 100;
const AT_ONCE = 25;
const REQUESTS = 12;
const MSS = 1448;
const BODY_BYTES = [0, 120, 300, 900, 2500, 700, 40_000];
const [FIN, SYN, PSH, ACK] = [1, 2, 8, 16];

/** Side 0 is the client. */
type Segment = readonly [side: number, flags: number, payload?: Buffer];

function recordedPair(segments: Segment[]): Duplex[] {
  const ends: Duplex[] = [0, 1].map(
    (side) =>
      new Duplex({
        read() {},
        write(chunk: Buffer, _, done) {
          for (let at = 0; at < chunk.length; at += MSS) {
            segments.push([side, PSH | ACK, Buffer.from(chunk.subarray(at, at + MSS))]);
            if ((at / MSS) % 2 === 1) segments.push([1 - side, ACK]);
          }
          setImmediate(() => done(void ends[1 - side].push(chunk)));
        },
      }),
  );
  return ends;
}

function grpcMessage(length: number): Buffer {
  const message = Buffer.alloc(5 + length, '\x08\x01');
  message.writeUIntBE(length, 0, 5);
  return message;
}

function answer(stream: http2.ServerHttp2Stream, headers: http2.IncomingHttpHeaders): void {
  const number = Number(headers['x-request-id']);
  const [length, fails] = [BODY_BYTES[number % BODY_BYTES.length], number % 23 === 0];
  stream.resume();
  if (headers[':method'] === 'GET') {
    stream.respond({ ':status': fails ? 503 : 200, 'content-type': 'text/plain', 'cache-control': 'no-store' });
    stream.end(Buffer.alloc(length, 'some text '));
  } else {
    stream.respond({ ':status': 200, 'content-type': 'application/grpc' }, { waitForTrailers: true });
    stream.on('wantTrailers', () => stream.sendTrailers({ 'grpc-status': fails ? 14 : 0 })).end(grpcMessage(length));
  }
}

/** One in four speaks TLS 1.2, and one in three makes gRPC calls. */
async function converse(server: http2.Http2SecureServer, index: number): Promise<Segment[]> {
  const segments: Segment[] = [
    [0, SYN],
    [1, SYN | ACK],
    [0, ACK],
  ];
  const [socket, accepted] = recordedPair(segments);
  server.emit('connection', accepted);
  const servername = `service${index % 20}.example`;
  const maxVersion = index % 4 === 0 ? 'TLSv1.2' : 'TLSv1.3';
  const session = http2.connect(`https://${servername}`, {
    createConnection: () =>
      tls.connect({ socket, servername, maxVersion, ALPNProtocols: ['h2'], rejectUnauthorized: false }),
  });
  const isGrpc = index % 3 === 0;
  for (let number = index * REQUESTS; number < (index + 1) * REQUESTS; number++) {
    const headers = isGrpc
      ? { ':method': 'POST', ':path': '/shop.Stock/Get', 'content-type': 'application/grpc' }
      : { ':path': `/items/${number}` };
    const request = session.request({ ...headers, 'user-agent': 'bench/1', 'x-request-id': number });
    await once(request.end(isGrpc ? grpcMessage(40) : undefined).resume(), 'close');
  }
  const recorded: Segment[] = [...segments, [0, FIN | ACK], [1, FIN | ACK], [0, ACK]];
  session.destroy();
  return recorded;
}

/** Gives each frame after room for pcap's record header. Checksums are 0, as where the card computes them. */
function* framesOf(segments: readonly Segment[], number: number): Generator<Buffer> {
  const [addresses, ports, next] = [
    [0x0a00_0000 + number, 0xc000_0201],
    [40_000 + (number % 20_000), 443],
    [1000, 5000],
  ];
  for (const [side, flags, payload = Buffer.alloc(0)] of segments) {
    const record = Buffer.concat([Buffer.alloc(16 + 54), payload]);
    const frame = record.subarray(16);
    frame.write('020000000002020000000001080045000000000040004006', 'hex');
    frame.writeUInt16BE(40 + payload.length, 16);
    frame.writeUInt32BE(addresses[side], 26);
    frame.writeUInt32BE(addresses[1 - side], 30);
    frame.writeUInt16BE(ports[side], 34);
    frame.writeUInt16BE(ports[1 - side], 36);
    frame.writeUInt32BE(next[side], 38);
    frame.writeUInt32BE(flags & ACK ? next[1 - side] : 0, 42);
    frame.writeUInt32BE(0x5000_ffff | (flags << 16), 46);
    next[side] += payload.length + (flags & (SYN | FIN) ? 1 : 0);
    yield record;
  }
}

function writeFrames(path: string, count: number, connections: readonly Segment[][]): void {
  writeFileSync(path, Buffer.from('d4c3b2a10200040000000000000000000000040001000000', 'hex'));
  const open: Generator<Buffer>[] = [];
  const batch: Buffer[] = [];
  for (let written = 0, started = 0; written < count; ) {
    const record: Buffer | undefined = open[written % AT_ONCE]?.next().value;
    if (!record) {
      open[written % AT_ONCE] = framesOf(connections[started % connections.length], ++started);
      continue;
    }
    const words = [
      1_700_000_000 + Math.floor(written / 10_000),
      (written % 10_000) * 100,
      record.length - 16,
      record.length - 16,
    ];
    for (const [index, word] of words.entries()) record.writeUInt32LE(word, 4 * index);
    batch.push(record);
    if (++written === count || batch.length === 10_000) appendFileSync(path, Buffer.concat(batch.splice(0)));
  }
}

export async function writeTlsTrace(frames: number, path: string, keyLog: string): Promise<void> {
  const args = 'req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -keyout - -subj /CN=bench.example';
  const pem = execFileSync('openssl', args.split(' '), { stdio: ['ignore', 'pipe', 'ignore'] });
  const secrets: Buffer[] = [];
  const server = http2.createSecureServer({ key: pem, cert: pem }).on('stream', answer);
  server.on('keylog', (line: Buffer) => secrets.push(line));
  const connections: Segment[][] = [];
  while (connections.length < DISTINCT_CONNECTIONS) connections.push(await converse(server, connections.length));
  writeFileSync(keyLog, Buffer.concat(secrets));
  writeFrames(path, frames, connections);
}
