import type { Address } from './address.ts';
import { fileOf } from './bulk.ts';
import type { Host } from './host.ts';
import { Port } from './port-table.ts';
import type { Application, Connection } from './tcp/connection.ts';

const LF = 0x0a;
const NO_BODY = Buffer.alloc(0);

interface Content {
  readonly type: string;
  readonly body: Uint8Array;
}

export interface Request {
  readonly method: string;
  readonly path: string;
  readonly content?: Content;
}

interface Response {
  readonly status: string;
  readonly content?: Content;
  readonly location?: string;
}

export const textContent = (type: string, text: string): Content => ({ type, body: Buffer.from(text) });

const PAGE = `<!doctype html>\n<title>Example</title>\n${'<p>This page comes from an emulated server.</p>\n'.repeat(60)}`;
const NOT_FOUND: Response = { status: '404 Not Found', content: textContent('text/plain', 'Not found\n') };
const RESOURCES = new Map<string, Response>([
  ['/', { status: '200 OK', content: textContent('text/html', PAGE) }],
  ['/index.html', { status: '301 Moved Permanently', location: '/' }],
  ['/style.css', { status: '200 OK', content: textContent('text/css', 'p { margin: 1em 0; }\n') }],
  ['/api/status', { status: '200 OK', content: textContent('application/json', '{"status":"ok"}') }],
  ['/api/report', { status: '503 Service Unavailable', content: textContent('text/plain', 'Try again later\n') }],
]);

function respond(head: string): Response {
  const targetStart = head.indexOf(' ') + 1;
  const target = head.slice(targetStart, head.indexOf(' ', targetStart));
  if (!head.startsWith('GET ')) return { status: '201 Created', location: target };
  const size = /^\/files\/(\d+)\.bin$/.exec(target)?.[1];
  if (size) return { status: '200 OK', content: { type: 'application/octet-stream', body: fileOf(Number(size)) } };
  const query = target.indexOf('?');
  return RESOURCES.get(query < 0 ? target : target.slice(0, query)) ?? NOT_FOUND;
}

function send(connection: Connection, head: string, content: Content | undefined): void {
  const described = content
    ? `${head}Content-Type: ${content.type}\r\nContent-Length: ${content.body.length}\r\n`
    : head;
  connection.write(Buffer.from(`${described}\r\n`, 'latin1'), content?.body ?? NO_BODY);
}

/** Just after the blank line, which is the only one whose LF comes two bytes after another. */
function headEnd(bytes: Buffer, start: number): number {
  let at = start + 2;
  while (at < bytes.length && (bytes[at] !== LF || bytes[at - 2] !== LF)) at++;
  return at + 1;
}

/** Calls back with each message's head when its body is complete. A head fits one segment, and starts it. */
function messageReader(onMessage: (head: string) => void): Application['onData'] {
  let head = '';
  let missing = 0;
  return (bytes, start, end) => {
    if (missing === 0) {
      head = bytes.toString('latin1', start, headEnd(bytes, start));
      missing = head.length + Number(/Content-Length: (\d+)/.exec(head)?.[1] ?? 0);
    }
    missing -= end - start;
    if (missing === 0) onMessage(head);
  };
}

export function serveHttp(host: Host): void {
  host.tcp.listeners.set(Port.http, (connection) => ({
    onData: messageReader((request) => {
      const { status, content, location } = respond(request);
      const closes = request.includes('Connection: close');
      let head = `HTTP/1.1 ${status}\r\nServer: devcap\r\nConnection: ${closes ? 'close' : 'keep-alive'}\r\n`;
      if (location) head += `Location: ${location}\r\nContent-Length: 0\r\n`;
      send(connection, head, content);
      if (closes) connection.close();
    }),
  }));
}

export interface Visit {
  readonly name: string;
  readonly address: Address;
  readonly port: number;
  readonly requests: readonly Request[];
  /** Whether the last request asks the server to close, or the client closes. */
  readonly serverCloses: boolean;
}

/** Makes the requests in turn over one connection. */
export function fetchAll(host: Host, visit: Visit, done: () => void): void {
  host.tcp.connect(visit.address, visit.port, (connection) => {
    const left = [...visit.requests];
    const next = (): void => {
      const request = left.shift();
      if (request) {
        const persistence = left.length === 0 && visit.serverCloses ? 'close' : 'keep-alive';
        const headers = `Host: ${visit.name}\r\nUser-Agent: devcap\r\nAccept: */*\r\nConnection: ${persistence}\r\n`;
        send(connection, `${request.method} ${request.path} HTTP/1.1\r\n${headers}`, request.content);
      } else if (!visit.serverCloses) connection.close();
    };
    return { onOpen: next, onData: messageReader(next), onEnd: done };
  });
}
