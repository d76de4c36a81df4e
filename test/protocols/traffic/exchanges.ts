// Real clients and servers on 127.0.0.1. Each exchange has a port of its own, by which a test can find it.
import { execFile, spawn } from 'node:child_process';
import { constants } from 'node:crypto';
import { once } from 'node:events';
import { appendFileSync, existsSync, readFileSync, writeFileSync } from 'node:fs';
import http from 'node:http';
import http2 from 'node:http2';
import https from 'node:https';
import net from 'node:net';
import { pipeline } from 'node:stream';
import { text } from 'node:stream/consumers';
import tls from 'node:tls';
import { promisify } from 'node:util';
import { gzipSync } from 'node:zlib';
import { until } from '../../support/run.ts';

const HOST = '127.0.0.1';
const BIG = Buffer.from(Array.from({ length: 5000 }, (_, line) => `line ${line}\n`).join(''));
const run = promisify(execFile);
const curl = (...args: string[]) => run('curl', ['-sSk', ...args]);
const python = (name: string) => (port: number) =>
  run('/usr/bin/python3', [new URL('peers.py', import.meta.url).pathname, name, String(port)]);
const credentials = () => ({ key: readFileSync('key.pem'), cert: readFileSync('cert.pem') });

async function respond(request, response) {
  const body = await text(request);
  const reply = (status: number, content: Buffer | string, headers = {}) =>
    response.writeHead(status, { 'content-type': 'text/plain', ...headers }).end(content);
  const { url, stream } = request;
  if (url === '/reset') return stream.close(http2.constants.NGHTTP2_CANCEL);
  if (url === '/push') response.createPushResponse({ ':path': '/pushed' }, (_, pushed) => pushed.end('pushed'));
  if (url === '/trailers') response.addTrailers({ 'x-sum': '7' });
  if (url === '/hints') response.writeEarlyHints({ link: '</a.css>; rel=preload' });
  if (url === '/big') return reply(200, BIG, { 'content-length': BIG.length });
  if (url === '/gzip') return reply(200, gzipSync(BIG), { 'content-encoding': 'gzip' });
  if (url === '/json') return reply(201, body, { 'content-type': 'application/json', 'set-cookie': ['a=1', 'b=2'] });
  return reply(url.startsWith('/missing') ? 404 : 200, `${url}\n`);
}

async function serving(server: net.Server, port: number, client: () => Promise<unknown>) {
  server.on('keylog', (line) => appendFileSync('keys.log', line));
  await once(server.listen(port, HOST), 'listening');
  await client();
  await new Promise((resolve) => server.close(resolve));
}

async function browse(url: string, options = {}) {
  const session = http2.connect(url, { rejectUnauthorized: false, servername: 'shop.example', ...options });
  session.on('stream', (pushed) => pushed.resume());
  const ask = (path: string, headers = {}, body?: string) =>
    once(
      session
        .request({ ':path': path, ...headers })
        .end(body)
        .resume(),
      'close',
    );
  await ask('/', { 'user-agent': 'probe/1', cookie: 'a=1', 'x-name': 'caf\xe9' });
  await Promise.all([ask('/big'), ask('/gzip'), ask('/missing?q=a%20b')]);
  await ask('/json', { ':method': 'POST', 'content-type': 'application/json' }, '{"id":7}');
  await ask('/long', { 'x-long': '~'.repeat(20_000) });
  for (const path of ['/push', '/trailers', '/hints', '/reset']) await ask(path);
  await new Promise((resolve) => session.ping(Buffer.from('12345678'), resolve));
  await new Promise((resolve) => session.close(resolve));
}

function plainHttp2(port: number) {
  const server = http2.createServer({ paddingStrategy: http2.constants.PADDING_STRATEGY_ALIGNED }, respond);
  server.on('session', (session) => session.altsvc('h3=":443"', 'https://shop.example'));
  return serving(server, port, () => browse(`http://${HOST}:${port}`));
}

function clientFirst(port: number) {
  const server = http2.createServer(respond);
  const door = net.createServer((socket) => socket.once('readable', () => server.emit('connection', socket)));
  return serving(door, port, () => curl('--http2-prior-knowledge', `http://${HOST}/big`));
}

const secureHttp2 = (options: tls.TlsOptions) => (port: number) =>
  serving(http2.createSecureServer({ ...credentials(), ...options }, respond), port, () =>
    browse(`https://${HOST}:${port}`, options),
  );

/** Two connections, of which the second resumes the first. */
const secureHttp = (options: tls.TlsOptions) => (port: number) =>
  serving(https.createServer({ ...credentials(), ...options }, respond), port, async () => {
    const agent = new https.Agent({
      ...credentials(),
      rejectUnauthorized: false,
      ciphers: options.ciphers,
      minVersion: options.minVersion,
      ecdhCurve: 'X25519:P-256',
    });
    for (const path of ['/big', '/gzip']) {
      const [response] = await once(https.get({ host: HOST, port, path, agent }), 'response');
      await text(response);
    }
  });

const tls12 = (ciphers: string) => ({ maxVersion: 'TLSv1.2', ciphers: `ECDHE-ECDSA-${ciphers}` }) as const;
const weak = (ciphers: string, version: tls.SecureVersion = 'TLSv1.2') =>
  ({ ...tls12(`${ciphers}:@SECLEVEL=0`), minVersion: version, maxVersion: version }) as const;
const MAC_FIRST = { secureOptions: constants.SSL_OP_NO_ENCRYPT_THEN_MAC };
const GET = 'GET /again HTTP/1.1\r\nHost: shop.example\r\n';

function renegotiation(port: number) {
  return serving(https.createServer({ ...credentials(), maxVersion: 'TLSv1.2' }, respond), port, async () => {
    const socket = tls.connect({ host: HOST, port, rejectUnauthorized: false });
    socket.write(`${GET}\r\n`);
    await once(socket, 'data');
    await new Promise((resolve) => socket.resume().renegotiate({ rejectUnauthorized: false }, resolve));
    await once(socket.end(`${GET}Connection: close\r\n\r\n`), 'close');
  });
}

function keyUpdate(port: number) {
  return serving(https.createServer(credentials(), respond), port, async () => {
    const client = spawn('openssl', ['s_client', '-connect', `${HOST}:${port}`, '-alpn', 'http/1.1']);
    client.stdout.resume().on('data', (data) => String(data).includes('/again') && client.stdin.end());
    client.stderr.on('data', (data) => String(data).includes('KEYUPDATE') && client.stdin.write(`${GET}\r\n`));
    client.stdin.write('K\n');
    await once(client, 'close');
  });
}

/** s_server asks for a certificate at a line `c`, and updates both sides' keys at `K`. */
async function lateCertificate(port: number) {
  const shared = `${HOST}:${port} -key key.pem -cert cert.pem -msg -alpn http/1.1`;
  const server = spawn('stdbuf', `-o0 openssl s_server -accept ${shared} -keylogfile keys.log`.split(' '));
  let log = '';
  server.stdout.on('data', (data) => (log += data));
  const step = async (child: typeof server, input: string, sign: RegExp) => {
    log = '';
    child.stdin.write(input);
    await until(() => sign.test(log));
  };
  await until(() => log.includes('ACCEPT'));
  const client = spawn('openssl', `s_client -connect ${shared} -enable_pha`.split(' '));
  client.stdout.resume();
  await until(() => log.includes('CIPHER is'));
  for (const command of 'cKcK') {
    await step(server, `${command}\n`, command === 'c' ? /<<<.*Finished/ : />>>.*KeyUpdate/);
    await step(client, `${GET}\r\n`, /GET/);
  }
  client.stdin.end();
  await once(client, 'close');
  server.kill();
}

/** A response that has no length, and ends with a FIN that no alert comes before. */
function untilClose(port: number) {
  const server = tls.createServer(credentials(), (socket) =>
    socket.once('data', () =>
      socket.write(`HTTP/1.0 200 OK\r\nContent-Type: text/plain\r\n\r\n${BIG}`, () => socket.destroy()),
    ),
  );
  return serving(server, port, async () => {
    const socket = tls.connect({ host: HOST, port, rejectUnauthorized: false });
    socket.write(`${GET}\r\n`);
    await text(socket);
  });
}

async function earlyData(port: number) {
  const address = `${HOST}:${port}`;
  const server = spawn(
    'openssl',
    `s_server -accept ${address} -key key.pem -cert cert.pem -early_data -keylogfile keys.log`.split(' '),
  );
  const visit = async (isDone: () => boolean, ...flags: string[]) => {
    const client = spawn('openssl', ['s_client', '-connect', address, ...flags], {
      stdio: ['pipe', 'ignore', 'ignore'],
    });
    await until(isDone);
    client.stdin.end();
    await once(client, 'close');
  };
  let log = '';
  server.stdout.on('data', (data) => (log += data));
  await until(() => log.includes('ACCEPT'));
  writeFileSync('request', `${GET}\r\n`);
  await visit(() => existsSync('session'), '-sess_out', 'session');
  await visit(() => log.includes('End of early data'), '-sess_in', 'session', '-early_data', 'request');
  server.kill();
}

function throughProxy(port: number) {
  const proxy = http.createServer().on('connect', (_, socket) => {
    socket.write('HTTP/1.1 200 Connection established\r\n\r\n');
    pipeline(socket, net.connect('origin.sock'), socket, () => {});
  });
  const origin = http2.createSecureServer(credentials(), respond).listen('origin.sock');
  origin.on('keylog', (line) => appendFileSync('keys.log', line));
  return serving(proxy, port, () => curl('-x', `${HOST}:${port}`, 'https://shop.example/big'));
}

/** With `--validate-addr` the server answers with a retry. */
const quic =
  (...serverFlags: string[]) =>
  async (port: number) => {
    const address = [HOST, String(port)];
    const server = spawn('/usr/sbin/gtlsserver', ['-q', ...serverFlags, ...address, 'key.pem', 'cert.pem']);
    const flags = ['-q', '--exit-on-all-streams-close', '--handshake-timeout=60s'];
    await until(async () => (await run('ss', ['-Hlun', `sport = ${port}`])).stdout);
    await run('gtlsclient', [...flags, ...address, 'https://shop.example/none']).finally(() => server.kill());
  };

export const EXCHANGES: Record<string, [port: number, run: (port: number) => Promise<unknown>]> = {
  'HTTP/2 with prior knowledge': [8101, plainHttp2],
  "HTTP/2 on HTTP's port": [80, clientFirst],
  'HTTP/2 after an upgrade': [8080, python('upgrade')],
  gRPC: [8102, python('grpc')],
  'HTTP/2 in TLS 1.3': [443, secureHttp2({})],
  'HTTP/2 in TLS 1.2': [8103, secureHttp2(tls12('AES128-GCM-SHA256'))],
  'HTTP/2 in TLS through a proxy': [3128, throughProxy],
  'TLS 1.3 with ChaCha20': [8104, secureHttp({ ciphers: 'TLS_CHACHA20_POLY1305_SHA256' })],
  'TLS 1.3 with CCM': [8105, secureHttp({ ciphers: 'TLS_AES_128_CCM_SHA256' })],
  'TLS 1.3 with a second hello and a client certificate': [
    8106,
    secureHttp({ ecdhCurve: 'P-256', requestCert: true, rejectUnauthorized: false }),
  ],
  'TLS 1.3 with a key update': [8107, keyUpdate],
  'TLS 1.3 with post-handshake authentication between key updates': [8124, lateCertificate],
  'TLS 1.2 with AES-256': [8108, secureHttp(tls12('AES256-GCM-SHA384'))],
  'TLS 1.2 with ChaCha20': [8109, secureHttp(tls12('CHACHA20-POLY1305'))],
  'TLS 1.2 with short CCM tags': [8110, secureHttp(tls12('AES128-CCM8'))],
  'TLS 1.2 with a renegotiation': [8111, renegotiation],
  'TLS 1.3 with early data': [8112, earlyData],
  'TLS 1.3 with a response that has no length': [8113, untilClose],
  'TLS 1.2 with CBC': [8114, secureHttp(tls12('AES128-SHA256'))],
  'TLS 1.2 with CBC and SHA-1': [8115, secureHttp(tls12('AES256-SHA'))],
  'TLS 1.2 with CBC and SHA-384': [8116, secureHttp(tls12('AES256-SHA384'))],
  'TLS 1.2 with CBC, MAC first': [8117, secureHttp({ ...tls12('AES128-SHA'), ...MAC_FIRST })],
  'TLS 1.2 with CBC and SHA-384, MAC first': [8118, secureHttp({ ...tls12('AES256-SHA384'), ...MAC_FIRST })],
  'TLS 1.2 with Camellia': [8119, secureHttp(tls12('CAMELLIA128-SHA256'))],
  'TLS 1.1': [8120, secureHttp(weak('AES128-SHA', 'TLSv1.1'))],
  'TLS 1.0': [8121, secureHttp(weak('AES256-SHA', 'TLSv1'))],
  'TLS 1.0, MAC first': [8122, secureHttp({ ...weak('AES128-SHA', 'TLSv1'), ...MAC_FIRST })],
  'TLS 1.2 with no cipher': [8123, secureHttp(weak('NULL-SHA'))],
  QUIC: [4433, quic()],
  'QUIC with a retry': [4434, quic('--validate-addr')],
  Modbus: [502, python('modbus')],
};
