// Follows the streams of HTTP/2 connections: their headers, their bodies, and which response answers which request.
import { messagesEnd } from '../grpc/grpc.ts';
import { ByteQueue, QueueStore } from '../kit/byte-queue.ts';
import type { Layer } from '../kit/packet.ts';
import type { Plan } from '../kit/protocol.ts';
import type { Table } from '../kit/table.ts';
import { nanosecondsSince } from '../kit/time.ts';
import { Blind } from './blind-spots.ts';
import { BODY_FIELDS, RESPONSE_IN, requestKey, URI } from './fields.ts';
import { Flag, FrameType, type Http2Frame, streamIdAt } from './frame.ts';
import { type Header, UNKNOWN } from './hpack.ts';
import type { Half, Sender, Session, Stream } from './session.ts';

/** Not gRPC-Web, whose trailers are in its body. */
const isGrpc = ({ type }: Half): boolean => type === 'application/grpc' || type.startsWith('application/grpc+');

function learn(stream: Stream, half: Half, headers: readonly Header[]): void {
  for (const { name, value } of headers) {
    if (name === ':method') stream.method = value;
    else if (name === ':scheme') stream.scheme = value;
    else if (name === ':authority') stream.authority = value;
    else if (name === ':path') stream.path = value;
    else if (name === 'content-type') half.type = value.split(';', 1)[0].trim().toLowerCase();
    else if (name === 'content-encoding' || name === 'grpc-encoding') half.coding = value.toLowerCase();
  }
}

export class StreamFollower {
  private readonly store: QueueStore;
  private readonly media: Table;
  private readonly keepsBodies: boolean;
  private readonly showsUris: boolean;
  private readonly tooMany = (): void => this.plan.packet.blindSpots.note(Blind.streams);

  constructor(private readonly plan: Plan) {
    this.store = new QueueStore(() => plan.packet.blindSpots.count(Blind.longBodies));
    this.media = plan.table('media_type');
    this.keepsBodies = plan.wants(...BODY_FIELDS);
    this.showsUris = plan.wants(URI);
  }

  follow(session: Session, side: number, layer: Layer): void {
    const frame = layer.detail as Http2Frame;
    const { type, streamId } = frame;
    if (streamId === 0) return;
    const stream = type === FrameType.headers ? session.open(streamId, this.tooMany) : session.streams.get(streamId);
    const sender = session.senders[side];
    let endsStream = false;
    if (frame.hasBlock) {
      this.followBlock(session, side, stream, layer);
      endsStream = sender.endsStream && (frame.flags & Flag.endHeaders) !== 0;
    }
    if (!stream) return;
    if (this.showsUris) frame.uri = stream.uri;
    if (type === FrameType.headers) this.pair(session, side, stream, frame);
    if (type === FrameType.data) {
      endsStream = (frame.flags & Flag.endStream) !== 0;
      this.followData(stream.halves[side], layer, endsStream);
    }
    if (endsStream) this.end(stream.halves[side], layer);
    if (type === FrameType.reset || (endsStream && stream.halves[1 - side].hasEnded)) session.close(streamId, stream);
  }

  private followBlock(session: Session, side: number, stream: Stream | undefined, layer: Layer): void {
    const frame = layer.detail as Http2Frame;
    const sender = session.senders[side];
    const isPromise = frame.type === FrameType.pushPromise && frame.contentStart <= layer.end;
    if (frame.type !== FrameType.continuation) {
      sender.described = isPromise
        ? session.open(streamIdAt(layer.bytes, frame.contentStart - 4), this.tooMany)
        : stream;
      sender.endsStream = frame.type === FrameType.headers && (frame.flags & Flag.endStream) !== 0;
      sender.rest?.clear();
    }
    frame.headers = this.decodeBlock(sender, layer);
    const { described } = sender;
    if (!described) return;
    learn(described, described.halves[side], frame.headers);
    if (!isPromise) return;
    described.halves[1 - side].hasEnded = true;
    if (this.showsUris) frame.promisedUri = described.uri;
  }

  /** As in Wireshark, a header belongs to the frame that completes it. */
  private decodeBlock(sender: Sender, { bytes, end: limit, detail }: Layer): Header[] {
    const { contentStart, contentEnd, flags } = detail as Http2Frame;
    const { decoder, rest } = sender;
    const end = Math.max(contentStart, Math.min(contentEnd, limit));
    const headers: Header[] = [];
    if (rest?.length && rest.add(bytes, Math.min(contentStart, limit), Math.min(end, limit))) {
      rest.keepFrom(decoder.decode(rest.bytes, rest.start, rest.end, headers));
    } else if (!rest?.isLost) {
      const stop = decoder.decode(bytes, contentStart, end, headers);
      if (stop < end) sender.rest ??= new ByteQueue(this.store);
      if (stop < end) sender.rest?.add(bytes, stop, end);
    }
    const isUnfinished = (flags & Flag.endHeaders) !== 0 && sender.rest?.length;
    if (decoder.hasFailed || end !== contentEnd || isUnfinished || sender.rest?.isLost) {
      decoder.forget();
      sender.rest ??= new ByteQueue(this.store);
      sender.rest.clear();
      sender.rest.isLost = true;
      this.plan.packet.blindSpots.note(Blind.damagedHeaders);
    } else if (headers.some(({ name }) => name === UNKNOWN.name)) {
      this.plan.packet.blindSpots.note(Blind.earlierHeaders);
    }
    return headers;
  }

  private pair(session: Session, side: number, stream: Stream, frame: Http2Frame): void {
    const { frame: captured, passNotes } = this.plan.packet;
    const now = nanosecondsSince(session.firstSecond, captured);
    if (stream.requester < 0 && frame.header(':status') === undefined && !stream.halves[1 - side].hasEnded) {
      stream.requester = side;
      stream.requestFrame = captured.number;
      stream.requestTime = now;
      frame.isRequest = true;
    } else if (stream.requester === 1 - side) {
      frame.requestFrame = stream.requestFrame;
      frame.delay = now - stream.requestTime;
      if (stream.isAnswered) return;
      stream.isAnswered = true;
      passNotes?.note(RESPONSE_IN.name, requestKey(stream.requestFrame, frame.streamId), captured.number);
    }
  }

  private followData(half: Half, { bytes, end: limit, detail }: Layer, isLast: boolean): void {
    const { contentStart: start, contentEnd: end } = detail as Http2Frame;
    // Wireshark counts an empty frame among the pieces, unless it is the last.
    if (start > end || (start === end && (isLast || !half.hasData))) return;
    const isAlone = isLast && !half.hasData;
    half.hasData = true;
    if (isGrpc(half) ? !this.media.wanted : !this.keepsBodies || isAlone) return;
    half.queue ??= new ByteQueue(this.store);
    if (end > limit) {
      half.queue.clear();
      half.queue.isLost = true;
    }
    if (isGrpc(half)) this.passMessages(half, half.queue, bytes, start, end);
    else if (half.queue.add(bytes, start, end)) {
      half.pieces ??= [];
      half.pieces.push(this.plan.packet.frame.number);
    }
  }

  private passMessages(half: Half, queue: ByteQueue, bytes: Uint8Array, start: number, end: number): void {
    if (queue.isLost) this.plan.packet.blindSpots.note(Blind.lostMessage);
    else if (queue.length === 0) {
      const stop = this.passWhole(half, bytes, start, end);
      if (stop < end) queue.add(bytes, stop, end);
    } else if (queue.add(bytes, start, end)) queue.keepFrom(this.passWhole(half, queue.bytes, queue.start, queue.end));
  }

  private passWhole(half: Half, bytes: Uint8Array, start: number, end: number): number {
    const { media } = this;
    const { packet } = this.plan;
    const stop = messagesEnd(bytes, start, end);
    if (stop > start && media.offer(media.claimant('application/grpc'), bytes, start, stop, stop)) {
      packet.layers[packet.depth - 1].detail = half;
    }
    return stop;
  }

  private end(half: Half, { bytes, end: limit, detail }: Layer): void {
    const frame = detail as Http2Frame;
    const { queue, pieces = [], type, coding } = half;
    if (half.hasData && !half.hasEnded && !isGrpc(half) && !queue?.isLost) {
      let whole: Uint8Array | undefined;
      if (queue) whole = queue.bytes.subarray(queue.start, queue.end);
      else if (this.keepsBodies && frame.contentEnd <= limit)
        whole = bytes.subarray(frame.contentStart, frame.contentEnd);
      frame.body = { type, coding, bytes: whole, pieces };
    }
    half.hasEnded = true;
    half.pieces = undefined;
    queue?.clear();
  }
}
