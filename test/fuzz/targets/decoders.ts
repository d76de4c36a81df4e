// An input is a link type, a choice of fields, and frames, each after its length. A length's top bit cuts the frame short.
import { Frame } from '../../../src/capfile/frame.ts';
import { allFields, readInLayer } from '../../../src/dissection/catalogue.ts';
import { Dissector } from '../../../src/dissection/dissector.ts';
import { expertItemsOf } from '../../../src/dissection/expert-items.ts';
import type { Value } from '../../../src/protocols/kit/field.ts';
import { PROTOCOLS } from '../../../src/protocols/registry.ts';

const FIELDS_A_LAYER = 4;
/** A dissector takes a thousand inputs' time to make, so each serves many. */
const INPUTS_A_DISSECTOR = 5000;

const frame = new Frame();
let dissector: Dissector;
let inputs = 0;

function add(value: Value) {
  if (value === undefined || Number.isNaN(value)) throw new Error(`a field has the value ${value}`);
}

export function fuzz(input: Buffer) {
  if (inputs++ % INPUTS_A_DISSECTOR === 0) dissector = new Dissector({ fields: allFields(), describes: true });
  if (input.length < 4) return;
  const { packet } = dissector;
  frame.interface = { linkType: input.readUInt16BE(0), snaplen: 0 };
  let choice = input.readUInt16BE(2);
  for (let at = 4; at + 2 <= input.length; at += 2 + frame.capturedLength) {
    const header = input.readUInt16BE(at);
    const bytes = Buffer.from(input.subarray(at + 2, at + 2 + (header & 0x7fff)));
    // Each input has IPv4 hosts of its own, and so conversations of its own.
    if (bytes.length >= 34 && bytes.readUInt16BE(12) === 0x0800)
      for (const place of [26, 30]) bytes.writeUInt16BE(inputs & 0xffff, place);
    frame.bytes = bytes;
    frame.capturedLength = bytes.length;
    frame.length = bytes.length + (header >> 15) * 100;
    frame.number++;
    dissector.dissect(frame);
    // Reading a column writes it.
    const { source, destination, info } = dissector.summarize();
    void [source, destination, info];
    for (const layer of packet.layers.slice(0, packet.depth)) {
      const { fields, path } = PROTOCOLS[layer.protocol];
      path?.(layer);
      if (choice % 16 === 0) expertItemsOf(layer);
      for (let left = Math.min(FIELDS_A_LAYER, fields.length); left > 0; left--)
        readInLayer(fields[choice++ % fields.length], layer, { add });
    }
  }
}
