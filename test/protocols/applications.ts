import { Frame } from '../../src/capfile/frame.ts';
import { allFields, readField } from '../../src/dissection/catalogue.ts';
import { Dissector } from '../../src/dissection/dissector.ts';
import { SAMPLES as APPLICATION_SAMPLES } from './kit/application-samples.ts';
import { CARRIED_SAMPLES } from './kit/carried-samples.ts';
import type { Captured } from './kit/craft.ts';

export const SAMPLES = { ...APPLICATION_SAMPLES, ...CARRIED_SAMPLES };
const FIELDS = allFields().filter(({ name }) => /^(dns|dhcp|ntp|http2?|tls|grpc|quic|modbus|geneve)\./.test(name));

/** Decodes each frame, reads every field, and gives the summaries. */
export function summaries(frames: Captured[]) {
  const dissector = new Dissector({ fields: FIELDS, describes: true });
  const frame = new Frame();
  return frames.map(({ bytes, snaplen = bytes.length }) => {
    frame.number++;
    frame.setBytes(bytes);
    frame.capturedLength = Math.min(snaplen, bytes.length);
    dissector.dissect(frame);
    for (const field of FIELDS) readField(field, dissector.packet);
    const { protocol, info } = dissector.summarize();
    return `${protocol} ${info}`;
  });
}
