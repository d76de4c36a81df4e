import { COMMON_HEADER_BYTES, DeviceFrameBuilder } from '../envelope.ts';
import { OFFSETS, PROTOCOL_COLUMN, SerialDirection } from './frame.ts';

const TAGS = { sourcePort: 25, destinationPort: 26, direction: 35 } as const;
const P2P = { sent: 0, received: 1 } as const;
/** Wireshark's Modbus dissector tells a write from its echo only by which side has the port that it is set to. */
const MODBUS = { dissector: 'mbrtu', devicePort: 502, programPort: 1 } as const;

function numberTags(tags: readonly (readonly [type: number, value: number])[]): Buffer {
  const bytes = Buffer.alloc(8 * tags.length);
  for (const [index, [type, value]] of tags.entries()) {
    bytes.writeUInt16BE(type, 8 * index);
    bytes.writeUInt16BE(4, 8 * index + 2);
    bytes.writeUInt32BE(value, 8 * index + 4);
  }
  return bytes;
}

function directionTags(dissector: string, isSent: boolean): Buffer {
  const direction = [TAGS.direction, isSent ? P2P.sent : P2P.received] as const;
  if (dissector !== MODBUS.dissector) return numberTags([direction]);
  const [from, to] = isSent ? [MODBUS.programPort, MODBUS.devicePort] : [MODBUS.devicePort, MODBUS.programPort];
  return numberTags([direction, [TAGS.sourcePort, from], [TAGS.destinationPort, to]]);
}

/**
 * Builds data frames that name one of Wireshark's own dissectors, and so decode without our Lua. Our header becomes
 * the value of the end tag, which Wireshark skips, and that dissector sees the device's bytes alone.
 */
export class HandOnBuilder {
  private readonly builder: DeviceFrameBuilder;
  private readonly sent: Buffer;
  private readonly received: Buffer;

  constructor(dissector: string) {
    this.builder = new DeviceFrameBuilder(dissector, PROTOCOL_COLUMN);
    this.sent = directionTags(dissector, true);
    this.received = directionTags(dissector, false);
  }

  build(type: number, info: string, header: Uint8Array, data: Uint8Array): Buffer {
    const frame = this.builder.build(type, info, header, data);
    const headerLength = COMMON_HEADER_BYTES + header.length;
    const headerAt = frame.length - data.length - headerLength;
    frame.writeUInt16BE(headerLength, headerAt - 2);
    return Buffer.concat([frame[headerAt + OFFSETS.dir] === SerialDirection.tx ? this.sent : this.received, frame]);
  }
}
