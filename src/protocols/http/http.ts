// HTTP/1, and SSDP, which sends the same messages in datagrams.

import { PRINTABLE, phrasesOf, type TextWriter, written } from '../../support/text-writer.ts';
import { viewOf } from '../../support/views.ts';
import type { BlindSpot } from '../kit/blind-spots.ts';
import type { InfoWriter } from '../kit/columns.ts';
import { claimTest, conversationState } from '../kit/conversation.ts';
import type { Layer, Packet } from '../kit/packet.ts';
import { Details } from '../kit/packet.ts';
import type { Columns, Plan, Protocol } from '../kit/protocol.ts';
import { TLS_PORTS } from '../kit/registered-numbers.ts';
import type { Decoder, Table } from '../kit/table.ts';
import { asciiText, findByte, isPrintable, startsWithWord } from '../kit/text.ts';
import { ONE_MORE_SEGMENT, UNTIL_CLOSE } from '../kit/transport.ts';
import { chunksEnd, hasWholeChunk, mediaProtocol, mediaProtocols } from './body.ts';
import { BODY_FIELDS, HTTP_FIELDS, RESPONSE_IN, URI_FIELDS } from './fields.ts';
import { blankLineEnd, CR, isWholeLine, LF, lineEnd } from './head.ts';
import { Message, type Tunnel } from './message.ts';
import { Progress } from './progress.ts';
import { Session } from './session.ts';

const PORTS = [80, 1900, 2710, 2869, 3128, 3132, 3689, 5985, 8080, 8088, 11_371];
const SSDP_PORT = 1900;
const VERSION = 'http/1.';
const HTTP2_PREFACE = 'pri * http/2.0';
const MAX_TUNNEL_DEPTH = 8;
/** What a step gives in place of an offset when the rest of the bytes are not to be decoded now. */
const STOP = -1;
/** Marks a message whose body was counted but not kept. */
const HEAD_ONLY = Symbol();
/** A head is read a word at a time. */
const READ_AHEAD = 4;

const HEADLESS: BlindSpot = { what: 'HTTP whose start is not in the trace', fields: /^http\b/, isEvident: true };

/** A whole first line that starts or ends with the version. */
function looksLikeHttp(bytes: Uint8Array, start: number, end: number): boolean {
  const stop = lineEnd(bytes, start, end);
  const lastWord = stop - VERSION.length - 1;
  if (lastWord <= start || !isWholeLine(bytes, stop, end)) return false;
  return startsWithWord(bytes, start, stop, VERSION) || startsWithWord(bytes, lastWord, stop, VERSION);
}

class MessageDecoder {
  private readonly packet: Packet;
  private readonly details = new Details(() => new Message(this.packet));
  private readonly session: () => Session;
  private readonly ports: Table;
  private readonly keepsUris: boolean;
  /** Whether it matters what a body is shown as. */
  private readonly showsBody: boolean;
  /** Whether its bytes matter. If not, they are never copied. */
  private readonly readsBody: boolean;
  private readonly tunnelledPorts = new Set([...PORTS, ...TLS_PORTS]);
  private tunnelDepth = 0;

  constructor(private readonly plan: Plan) {
    this.packet = plan.packet;
    this.session = conversationState(plan, () => new Session(plan.packet.frame.seconds));
    this.ports = plan.table('tcp.port');
    this.keepsUris = plan.wants(...URI_FIELDS);
    this.showsBody = plan.wantsLayer || plan.readsData;
    this.readsBody = plan.wantsLayer || plan.readsData || plan.wants(...BODY_FIELDS);
  }

  decode(bytes: Uint8Array, start: number, end: number, wireEnd: number): void {
    const session = this.session();
    const { progress, canWait, closing } = this.packet.transport;
    if (session.tunnel) {
      if (progress !== HEAD_ONLY) this.passThrough(session.tunnel, bytes, start, end, wireEnd);
      return;
    }
    if (progress instanceof Progress && canWait && !closing && !progress.mayBeOver(bytes, start, end)) {
      this.wait(start, ONE_MORE_SEGMENT, progress);
      return;
    }
    if (startsWithWord(bytes, start, end, HTTP2_PREFACE)) session.isUpgraded = session.isHttp2 = true;
    const isSecure = this.packet.transport.conversation().within === 'tls';
    let at = start;
    while (at !== STOP && at < end && !session.isUpgraded) {
      const skipped = end - at > 3 && bytes[at] === CR && bytes[at + 1] === LF ? 2 : 0;
      const layer = this.packet.push(this.plan.id, bytes, at + skipped, end);
      const message = this.details.attach(layer);
      message.isFirst = at === start;
      message.isSecure = isSecure;
      at = this.decodeMessage(session, message, layer, end < wireEnd);
      if (at === STOP) this.packet.depth--;
      if (progress === HEAD_ONLY) return;
    }
    if (session.isHttp2 && at !== STOP && at < end) this.passUpgraded(session, bytes, at, end, wireEnd);
  }

  private passUpgraded(session: Session, bytes: Uint8Array, start: number, end: number, wireEnd: number): void {
    const { transport } = this.packet;
    const { conversation } = transport;
    const table = this.plan.table('alpn');
    const agreed = table.claimant('h2c');
    const upgraded = session.upgraded ?? { state: undefined, stateOwner: undefined, agreed, within: 'http' };
    session.upgraded = upgraded;
    transport.conversation = () => upgraded;
    table.offer(agreed, bytes, start, end, wireEnd);
    transport.conversation = conversation;
  }

  /** Gives where the message ends. */
  private decodeMessage(session: Session, message: Message, layer: Layer, isShort: boolean): number {
    const { bytes, start, end } = layer;
    const { transport, frame } = this.packet;
    const isText = isPrintable(bytes[start]);
    message.read(bytes, start, isText ? end : start);
    if (isText && transport.canWait && !this.hasWholeHead(message, end)) {
      const awaited = isWholeLine(bytes, message.firstLineEnd, end) ? 'blank line' : 'first line';
      return this.wait(start, ONE_MORE_SEGMENT, new Progress(awaited, end - start));
    }
    if (message.kind === 'continuation' && message.headerCount === 0 && !session.hasSeenMessage) {
      // HTTP/2 will not take this conversation, but says so if the bytes look like its own.
      const table = this.plan.table('alpn');
      table.offer(table.claimant('h2c'), bytes, start, end, end);
      const { blindSpots, quoted } = this.packet;
      // With no layer below it, this is what was left waiting at the end of the trace. HTTP/2 starts with a zero.
      if (layer.index === 0) blindSpots.count(HEADLESS);
      else if (bytes[start] !== 0 && transport.isStream && !quoted) blindSpots.note(HEADLESS);
      return STOP;
    }
    message.isCut = isShort && !message.isWhole && message.end < end && lineEnd(bytes, message.end, end) === end;
    const bodyEnd = message.isCut ? end : this.findBodyEnd(session, message, end);
    if (bodyEnd === STOP) return STOP;
    const lacksFirstChunk = isShort && message.isChunked && !hasWholeChunk(bytes, message.end, end);
    if (!message.isCut && !lacksFirstChunk) message.bodyEnd = bodyEnd;
    if (message.kind === 'request') session.addRequest(message, frame, this.keepsUris);
    else if (message.kind === 'response') session.addResponse(message, frame);
    if (message.request) this.packet.passNotes?.note(RESPONSE_IN.name, message.request.frame, frame.number);
    if (this.showsBody && message.bodyEnd > message.end) this.passBody(message, layer);
    return bodyEnd;
  }

  private hasWholeHead({ bytes, kind, isWhole, firstLineEnd, end: headEnd }: Message, end: number): boolean {
    if (kind === 'continuation') return isWholeLine(bytes, firstLineEnd, end);
    return isWhole || (bytes[headEnd - 1] !== CR && blankLineEnd(bytes, headEnd, end) >= 0);
  }

  /** RFC 9112, section 6.3. */
  private findBodyEnd(session: Session, message: Message, end: number): number {
    const { kind, start, end: body } = message;
    const { canWait, closing } = this.packet.transport;
    const waits = canWait && !closing && kind !== 'continuation';
    if (kind === 'response' && session.isBodiless(message.status)) return body;
    if (message.isChunked) {
      const stop = chunksEnd(message.bytes, body, end);
      if (stop >= 0) return stop;
      return waits ? this.wait(start, ONE_MORE_SEGMENT, new Progress('last chunk', end - start, -stop - start)) : end;
    }
    const length = message.contentLength;
    if (body + length <= end) return body + length;
    if (length > 0) return waits ? this.waitForBody(message, body + length - end) : end;
    if (kind === 'request') return body;
    return waits && kind === 'response' ? this.waitForBody(message, UNTIL_CLOSE) : end;
  }

  private wait(start: number, missing: number, progress?: Progress): number {
    this.packet.transport.waitFor(start, missing, progress);
    return STOP;
  }

  private waitForBody({ start, end, isWhole }: Message, missing: number): number {
    if (this.readsBody || !isWhole) return this.wait(start, missing);
    this.packet.transport.waitFor(start, missing, HEAD_ONLY, end - start + READ_AHEAD);
    return STOP;
  }

  private passBody(message: Message, layer: Layer): void {
    const protocol = bodyProtocol(message);
    if (protocol !== undefined) {
      if (protocol !== 'media') layer.valueEnd = message.end;
      return;
    }
    if (!this.plan.readsData) return;
    const { content } = message;
    if (content) this.ports.passAsData(content, 0, content.length);
    else this.ports.passAsData(message.bytes, message.end, message.bodyEnd);
  }

  /** Only TLS and HTTP are looked for in a tunnel, since a pass that wants neither never gets here. */
  private passThrough(tunnel: Tunnel, bytes: Uint8Array, start: number, end: number, wireEnd: number): void {
    const { packet } = this;
    const { transport } = packet;
    const message = this.details.attach(packet.push(this.plan.id, bytes, start, end));
    message.read(bytes, start, start);
    message.isFirst = true;
    message.tunnel = tunnel;
    if (this.tunnelDepth === MAX_TUNNEL_DEPTH) {
      this.plan.undecoded(`HTTP tunnels nested more than ${MAX_TUNNEL_DEPTH} deep`);
      return;
    }
    const { conversation, sourcePort, destinationPort } = transport;
    const port = this.tunnelledPorts.has(tunnel.port) ? tunnel.port : 0;
    Object.assign(transport, { conversation: () => tunnel, sourcePort: port, destinationPort: port });
    this.tunnelDepth++;
    this.ports.passByPorts(port, port, bytes, start, end, wireEnd);
    this.tunnelDepth--;
    Object.assign(transport, { conversation, sourcePort, destinationPort });
  }
}

/** What Wireshark shows a body as, unless that is plain data. */
function bodyProtocol(message: Message): string | undefined {
  const type = message.bodyEnd > message.end ? message.text('Content-Type') : undefined;
  return type === undefined || type === 'application/octet-stream' ? undefined : (mediaProtocol(type) ?? 'media');
}

function decoderFor(ports: readonly number[]): (plan: Plan) => Decoder {
  return (plan) => {
    const messages = new MessageDecoder(plan);
    const isOurs = claimTest(plan, ports, looksLikeHttp);
    return (bytes, start, end, wireEnd) => {
      if (!isOurs(bytes, start, end)) return false;
      messages.decode(bytes, start, end, wireEnd);
      return true;
    };
  };
}

const [CONTINUATION, OPENING] = phrasesOf('Continuation', ' (');
const [SEMICOLON, CLOSING] = [0x3b, 0x29];

function writeText(out: TextWriter, bytes: Uint8Array, start: number, end: number): void {
  if (!out.printableBytes(viewOf(bytes), start, end)) out.text(asciiText(bytes, start, end), PRINTABLE);
}

const writeSummary: InfoWriter = (out, { detail }) => {
  const message = detail as Message;
  const { bytes, start, firstLineEnd, kind, tunnel } = message;
  if (tunnel) return out.text(`Tunnel to ${tunnel.host}:${tunnel.port}`, PRINTABLE);
  if (kind === 'continuation') return out.phrase(CONTINUATION);
  writeText(out, bytes, start, firstLineEnd);
  const type = message.bodyEnd > message.end && message.find('Content-Type');
  if (!type) return;
  const { valueStart, valueEnd } = type;
  const typeEnd = findByte(bytes, SEMICOLON, valueStart, valueEnd);
  if (typeEnd === valueStart || bytes[valueStart] === 0) return;
  out.phrase(OPENING);
  writeText(out, bytes, valueStart, typeEnd);
  out.byte(CLOSING);
};

function httpLike(name: string): Pick<Protocol, 'name' | 'fields' | 'path' | 'alsoShows' | 'describe'> {
  const column = name.toUpperCase();
  return {
    name,
    fields: HTTP_FIELDS,
    path({ detail }) {
      const message = detail as Message;
      return [message.isFirst && name, bodyProtocol(message)].filter(Boolean).join(':');
    },
    alsoShows: mediaProtocols,
    describe(layer: Layer, columns: Columns) {
      if ((layer.detail as Message).isFirst && columns.protocol !== column) columns.deferInfo(writeSummary, layer);
      else columns.info += `, ${written(writeSummary, layer)}`;
      columns.protocol = column;
    },
  };
}

export const http: Protocol = {
  ...httpLike('http'),
  title: 'Hypertext Transfer Protocol',
  claims: { 'tcp.port': PORTS, alpn: ['http/1.1'] },
  guessesIn: ['tcp.port'],
  carries: ['alpn'],
  decoder: decoderFor(PORTS),
};

export const ssdp: Protocol = {
  ...httpLike('ssdp'),
  title: 'Simple Service Discovery Protocol',
  claims: { 'udp.port': [SSDP_PORT] },
  decoder: decoderFor([SSDP_PORT]),
};
