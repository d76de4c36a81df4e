// HTTP/2 (RFC 9113). As in Wireshark, each frame is a layer.
import { lazy } from '../../support/lazy.ts';
import { mediaProtocol, mediaProtocols } from '../http/body.ts';
import { uint24 } from '../kit/bytes.ts';
import { claimTest, conversationState } from '../kit/conversation.ts';
import { walked } from '../kit/declare.ts';
import { Cursor } from '../kit/layout.ts';
import { Details } from '../kit/packet.ts';
import type { Plan, Protocol } from '../kit/protocol.ts';
import type { Decoder } from '../kit/table.ts';
import { ONE_MORE_SEGMENT } from '../kit/transport.ts';
import { Blind, noteStrayFrames } from './blind-spots.ts';
import { BORROWED_FIELDS, streamFields } from './fields.ts';
import { FrameType, HEADER_BYTES, Http2Frame, PREFACE } from './frame.ts';
import { frameLayout } from './layouts.ts';
import { Session } from './session.ts';
import { StreamFollower } from './streams.ts';
import { summary } from './summary.ts';

/** No frame is longer, unless a setting allows it. */
const USUAL_FRAME_BYTES = 1 << 14;

/** How many of the bytes from `start` agree with the preface. */
function prefaceLength(bytes: Uint8Array, start: number, end: number): number {
  let length = 0;
  while (start + length < end && bytes[start + length] === PREFACE.charCodeAt(length)) length++;
  return length;
}

/** False for most bytes from the middle of a frame, such as follow a segment that was not captured. */
function isLikelyHeader(bytes: Uint8Array, at: number): boolean {
  const type = bytes[at + 3];
  if (uint24(bytes, at) <= USUAL_FRAME_BYTES) return true;
  const hasKnownFlags = (bytes[at + 4] & 0xd2) === 0 && bytes[at + 5] < 0x80;
  return hasKnownFlags && (type <= FrameType.headers || type === FrameType.continuation);
}

const frameFields = lazy(() => {
  const { fields, read } = frameLayout();
  return walked(fields, ({ bytes, start, end, detail }, out) =>
    read(new Cursor(bytes, start, end, out, detail as Http2Frame)),
  );
});
const allFields = lazy(() => [...frameFields(), ...streamFields()]);

function decoder(plan: Plan): Decoder {
  const { packet, id } = plan;
  const { transport } = packet;
  const followsStreams = plan.wants(...streamFields()) || plan.table('media_type').wanted;
  const follower = followsStreams ? new StreamFollower(plan) : undefined;
  const isWanted = followsStreams || plan.wantsLayer || plan.wants(...frameFields());
  const sessionOf = conversationState(plan, () => follower && new Session(packet.frame.seconds));
  const isOurs = claimTest(plan, [], (bytes, start, end) => prefaceLength(bytes, start, end) === PREFACE.length);
  const details = new Details(() => new Http2Frame());

  return (bytes, start, end, wireEnd) => {
    if (!isOurs(bytes, start, end)) {
      noteStrayFrames(packet, bytes, start, end);
      return false;
    }
    const { stateOwner, sentData } = transport.conversation();
    if (stateOwner === undefined && sentData && plan.assignedKeys.length === 0)
      packet.blindSpots.count(Blind.serverFirst);
    const session = sessionOf();
    packet.blindSpots.note(Blind.otherFields);
    for (let at = start; isWanted && at < end; ) {
      const agreed = prefaceLength(bytes, at, end);
      const isMagic = agreed === PREFACE.length;
      const hasHeader = isMagic || (end - at >= HEADER_BYTES && at + agreed < end);
      const next = at + (isMagic ? agreed : hasHeader ? HEADER_BYTES + uint24(bytes, at) : 0);
      const isLikely = isMagic || (hasHeader && isLikelyHeader(bytes, at));
      if (transport.canWait && (!hasHeader || (isLikely && next > end))) {
        transport.waitFor(at, hasHeader ? next - end : ONE_MORE_SEGMENT);
        break;
      }
      if (!isLikely || next < wireEnd !== next < end) {
        session?.senders[transport.side].decoder.forget();
        packet.blindSpots.note(Blind.gap);
        if (!isLikely) break;
      }
      const layer = packet.push(id, bytes, at, Math.min(next, end));
      const frame = details.attach(layer);
      frame.isFirst = at === start;
      frame.isUpgraded = transport.conversation().within === 'http';
      if (isMagic) frame.reset(FrameType.magic);
      else {
        frame.read(bytes, at, end);
        if (session) follower?.follow(session, transport.side, layer);
      }
      at = next;
    }
    return true;
  };
}

export const http2: Protocol = {
  name: 'http2',
  title: 'HyperText Transfer Protocol 2',
  hasLazyFields: true,
  get fields() {
    return allFields();
  },
  eagerFields: BORROWED_FIELDS,
  claims: { alpn: ['h2', 'h2c'] },
  guessesIn: ['tcp.port'],
  carries: ['media_type'],
  decoder,

  path({ detail, packet, index }) {
    const { isFirst, isUpgraded, body } = detail as Http2Frame;
    // Wireshark goes on naming HTTP after an upgrade.
    const carrier = packet.protocols[packet.layers[index - 1].protocol].name;
    return [isUpgraded && carrier !== 'http' && isFirst && 'http', isFirst && 'http2', body && mediaProtocol(body.type)]
      .filter(Boolean)
      .join(':');
  },

  alsoShows: mediaProtocols,

  describe({ detail }, columns) {
    const text = summary(detail as Http2Frame);
    const isSequel = /^(HTTP|GRPC)/.test(columns.protocol) && columns.info !== '';
    columns.info = isSequel ? `${columns.info}, ${text}` : text;
    if (columns.protocol !== 'GRPC') columns.protocol = 'HTTP2';
  },
};
