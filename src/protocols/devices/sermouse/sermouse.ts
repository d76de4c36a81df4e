import { flag, namesOf, placed } from '../../kit/declare.ts';
import type { Field, FieldType, Value } from '../../kit/field.ts';
import { type Protocol, pushLayer } from '../../kit/protocol.ts';
import { HeaderFields, ofType } from '../serial/header-fields.ts';
import {
  HEADER_BYTES,
  LINE_EVENT_SUMMARIES,
  LineEvent,
  MouseFrameType,
  OFFSETS,
  PROTOCOL_COLUMN,
  Sender,
  sevenBitText,
} from './frame.ts';
import { PNP_OPTIONAL_FIELDS, type PnpBlock, parsePnp } from './pnp.ts';
import { WIRE_BITS } from './wire-bits.ts';
import { BUTTONS, MOUSE_PROTOCOLS, SPEED_COMMANDS } from './wire-formats.ts';

const fields = new HeaderFields('sermouse', HEADER_BYTES);
const isMotion = ofType(MouseFrameType.motion);
const isId = ofType(MouseFrameType.id);

const PROTOCOL_NAMES = namesOf(Object.fromEntries(['unknown', ...MOUSE_PROTOCOLS].map((name, code) => [name, code])));
const PRESSED = namesOf({ Released: 0, Pressed: 1 });

function pnpField(name: string, title: string, type: FieldType, value: (block: PnpBlock) => Value | undefined): Field {
  const read = (data: Uint8Array): Value | undefined => {
    const block = parsePnp(data);
    return block && value(block);
  };
  return fields.inData(`pnp.${name}`, title, type, read, isId);
}

export const sermouse: Protocol = {
  name: 'sermouse',
  title: 'Serial mouse',
  fields: [
    fields.frameType(MouseFrameType),
    fields.inHeader(placed('protocol', 'Mouse protocol', 'uint8', OFFSETS.protocol, PROTOCOL_NAMES)),
    fields.inHeader(placed('sender', 'Sender', 'uint8', OFFSETS.sender, namesOf(Sender))),
    fields.inHeader(placed('baud', 'Bit rate', 'uint32', OFFSETS.baud)),
    fields.inHeader(placed('event', 'Event', 'uint8', OFFSETS.event, namesOf(LineEvent)), ofType(MouseFrameType.line)),
    fields.inHeader(placed('dx', 'Motion to the right', 'int16', OFFSETS.dx), isMotion),
    fields.inHeader(placed('dy', 'Motion downwards', 'int16', OFFSETS.dy), isMotion),
    fields.inHeader(placed('wheel', 'Wheel clicks downwards', 'int16', OFFSETS.wheel), isMotion),
    fields.inHeader(flag('left', 'Left button', OFFSETS.buttons, BUTTONS.left, PRESSED), isMotion),
    fields.inHeader(flag('middle', 'Middle button', OFFSETS.buttons, BUTTONS.middle, PRESSED), isMotion),
    fields.inHeader(flag('right', 'Right button', OFFSETS.buttons, BUTTONS.right, PRESSED), isMotion),
    fields.inData('id', 'ID', 'string', (data) => parsePnp(data)?.id ?? sevenBitText(data), isId),
    pnpField('revision', 'PnP revision, in hundredths', 'uint16', (block) => block.revision),
    pnpField('serial', 'PnP serial number', 'string', (block) => block.serial),
    pnpField('class', 'PnP class', 'string', (block) => block.class),
    pnpField('compatible', 'PnP compatible IDs', 'string', (block) => block.compatible),
    pnpField('name', 'PnP product name', 'string', (block) => block.name),
    pnpField('checksum_good', 'PnP checksum is correct', 'boolean', ({ checksumGood }) =>
      checksumGood === undefined ? undefined : Number(checksumGood),
    ),
    fields.inData('command', 'Command', 'string', sevenBitText, ofType(MouseFrameType.command)),
    fields.inData('len', 'Length', 'uint32', (data) => data.length),
    fields.inData('data', 'Bytes on the line', 'bytes', (data) => data),
  ],
  claims: { exported: ['sermouse'] },
  lua: {
    column: PROTOCOL_COLUMN,
    headerBytes: HEADER_BYTES,
    offsets: OFFSETS,
    buttons: BUTTONS,
    eventSummaries: LINE_EVENT_SUMMARIES,
    speedCommands: SPEED_COMMANDS,
    wireBits: WIRE_BITS,
    pnpFields: PNP_OPTIONAL_FIELDS,
  },
  decoder: pushLayer,
  describe(layer, columns) {
    if (fields.dataStart(layer) < 0) return;
    const isFromHost = layer.bytes[layer.start + OFFSETS.sender] === Sender.host;
    [columns.source, columns.destination] = isFromHost ? ['host', 'mouse'] : ['mouse', 'host'];
  },
};
