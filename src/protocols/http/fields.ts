import { computed, derived, forward } from '../kit/declare.ts';
import type { ComputedField, FieldType, Value, Values } from '../kit/field.ts';
import { asciiText, findByte } from '../kit/text.ts';
import { duration } from '../kit/time.ts';
import { chunksEnd } from './body.ts';
import { HEADER_NAMES, type Header, type HeaderName, type Kind, SPACE, secondWord } from './head.ts';
import type { Message } from './message.ts';
import { TARGET_FIELDS } from './target.ts';

type Read = (message: Message, values: Values) => void;

/** A field of a message, which a tunnel's layer lacks. */
function field(name: string, title: string, type: FieldType, read: Read): ComputedField {
  return computed(name, title, type, ({ detail }, values) => {
    if (!(detail as Message).tunnel) read(detail as Message, values);
  });
}

function ofMessage(
  name: string,
  title: string,
  type: FieldType,
  value: (message: Message) => Value | undefined,
): ComputedField {
  return derived<Message>(name, title, type, (message) => (message.tunnel ? undefined : value(message)));
}

/** It stands for its own bytes, unless others are given. */
function addText(
  { bytes }: Message,
  values: Values,
  start: number,
  end: number,
  at = start,
  length = end - start,
): void {
  if (values.addAscii) values.addAscii(start, end, at, length);
  else values.add(asciiText(bytes, start, end), at, length);
}

/** Takes the offsets of the first line's second word, and of what follows it. */
type ReadWords = (message: Message, values: Values, second: number, secondEnd: number, third: number) => void;

function ofFirstLine(name: string, title: string, type: FieldType, read: ReadWords): ComputedField {
  const isOfRequest = name.startsWith('http.request');
  return field(name, title, type, (message, values) => {
    if (isOfRequest ? !message.isRequest : message.kind !== 'response') return;
    const { bytes, firstLineEnd } = message;
    const second = secondWord(bytes, message);
    const secondEnd = findByte(bytes, SPACE, second, firstLineEnd);
    let third = secondEnd;
    while (third < firstLineEnd && bytes[third] === SPACE) third++;
    read(message, values, second, secondEnd, third);
  });
}

const firstWord: ReadWords = (message, values) =>
  addText(message, values, message.start, findByte(message.bytes, SPACE, message.start, message.firstLineEnd));

const lastWords: ReadWords = (message, values, _second, _secondEnd, third) => {
  if (third < message.firstLineEnd) addText(message, values, third, message.firstLineEnd);
};

/** Adds what the first group of `pattern` matches, each time. */
function addMatches(message: Message, values: Values, start: number, end: number, pattern: RegExp): void {
  for (const { 1: text, index } of asciiText(message.bytes, start, end).matchAll(pattern)) {
    values.add(text, start + index, text.length);
  }
}

const ownUri = ofFirstLine('http.request.uri', 'Request URI', 'string', (message, values, start, end) =>
  addText(message, values, start, end),
);

/** A response has these too, from its request. */
export const URI_FIELDS = [
  computed(ownUri.name, ownUri.title, 'string', (layer, values) => {
    const { request } = layer.detail as Message;
    if (request) values.add(request.uri);
    else ownUri.read(layer, values);
  }),
  ofMessage(
    'http.request.full_uri',
    'Full request URI',
    'string',
    (message) => (message.kind === 'request' ? message.fullUri : message.request?.fullUri) || undefined,
  ),
];

const FIRST_LINE_FIELDS = [
  ofFirstLine('http.request.method', 'Request method', 'string', firstWord),
  ...TARGET_FIELDS,
  ofFirstLine('http.request.version', 'Request version', 'string', lastWords),
  ofFirstLine('http.response.version', 'Response version', 'string', firstWord),
  ofFirstLine('http.response.code', 'Status code', 'uint24', ({ status }, values, start, end) => {
    if (end - start >= 3) values.add(status, start, 3);
  }),
  ofFirstLine('http.response.phrase', 'Response phrase', 'string', lastWords),
];

type ReadHeader = (message: Message, values: Values, header: Header) => void;

function ofHeaders(
  name: string,
  title: string,
  type: FieldType,
  only: HeaderName | undefined,
  read: ReadHeader,
): ComputedField {
  return computed(name, title, type, ({ detail }, values) => {
    const message = detail as Message;
    if (message.tunnel || (only !== undefined && !message.mayHave(only))) return;
    for (let index = 0; index < message.headerCount; index++) {
      const header = message.headers[index];
      if (only === undefined || message.isNamed(header, only)) read(message, values, header);
    }
  });
}

const headerValue = ({ bytes }: Message, { valueStart, valueEnd }: Header): string =>
  asciiText(bytes, valueStart, valueEnd);

/** A header's field stands for its whole line. */
const addValue: ReadHeader = (message, values, { start, end, valueStart, valueEnd }) =>
  addText(message, values, valueStart, valueEnd, start, end - start);

function headerField(header: HeaderName): ComputedField {
  const name = header === 'Content-Length' ? 'content_length_header' : header.toLowerCase().replaceAll('-', '_');
  return ofHeaders(`http.${name}`, header, 'string', header, addValue);
}

function headerLines(kind: Kind, title: string): ComputedField {
  return ofHeaders(`http.${kind}.line`, title, 'string', undefined, (message, values, { start, end }) => {
    if (message.kind === kind) addText(message, values, start, end);
  });
}

const HEADER_FIELDS = [
  ...HEADER_NAMES.map(headerField),
  headerLines('request', 'Header line of a request'),
  headerLines('response', 'Header line of a response'),
  ofHeaders('http.content_length', 'Content length', 'uint64', 'Content-Length', (message, values, header) => {
    const text = headerValue(message, header);
    if (/^\d{1,19}\s*$/.test(text)) values.add(BigInt(text), header.start, header.end - header.start);
  }),
  ofHeaders('http.cookie_pair', 'Cookie pair', 'string', 'Cookie', (message, values, { valueStart, valueEnd }) =>
    addMatches(message, values, valueStart, valueEnd, /([^; ][^;]*)/g),
  ),
  ofHeaders('http.authbasic', 'Basic credentials', 'string', undefined, (message, values, header) => {
    if (!message.isNamed(header, 'Authorization') && !message.isNamed(header, 'Proxy-Authorization')) return;
    const encoded = /^Basic (.*)/.exec(headerValue(message, header))?.[1];
    if (encoded !== undefined) values.add(Buffer.from(encoded, 'base64').toString());
  }),
];

const hasBody = ({ end, bodyEnd }: Message): boolean => bodyEnd > end;

export const BODY_FIELDS = [
  field('http.file_data', 'Body, without chunks and compression', 'bytes', (message, values) => {
    const content = hasBody(message) ? message.content : undefined;
    if (content?.buffer === message.bytes.buffer && content.byteOffset === message.bytes.byteOffset + message.end)
      values.add(content, message.end, content.length);
    else if (content) values.add(content);
  }),
  field('http.chunk_size', 'Chunk size', 'uint32', (message, values) => {
    if (!hasBody(message) || !message.isChunked) return;
    chunksEnd(message.bytes, message.end, message.bodyEnd, (size, start, data) =>
      values.add(size >>> 0, start, data - start),
    );
  }),
];

const kindField = (kind: Kind, title: string): ComputedField =>
  ofMessage(`http.${kind}`, title, 'boolean', (message) => (message.kind === kind && !message.isCut ? 1 : undefined));

export const RESPONSE_IN = forward('http.response_in', 'Response in frame', ({ detail, packet }) =>
  (detail as Message).kind === 'request' ? packet.frame.number : undefined,
);

export const HTTP_FIELDS = [
  kindField('request', 'Request'),
  kindField('response', 'Response'),
  kindField('notification', 'Notification'),
  ...FIRST_LINE_FIELDS,
  ...URI_FIELDS,
  ...HEADER_FIELDS,
  ...BODY_FIELDS,
  ofMessage('http.request_in', 'Request in frame', 'framenum', ({ request }) => request?.frame),
  ofMessage('http.time', 'Time since the request', 'relative-time', ({ request, delay }) => request && duration(delay)),
  RESPONSE_IN,
  derived<Message>('http.proxy_connect_host', 'Host at the end of a tunnel', 'string', ({ tunnel }) => tunnel?.host),
  derived<Message>('http.proxy_connect_port', 'Port at the end of a tunnel', 'uint16', ({ tunnel }) => tunnel?.port),
];
