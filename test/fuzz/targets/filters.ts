import { Frame } from '../../../src/capfile/frame.ts';
import { allFields } from '../../../src/dissection/catalogue.ts';
import { Dissector } from '../../../src/dissection/dissector.ts';
import { compileFilter } from '../../../src/filter/filter.ts';
import { ethIp, tcp } from '../../protocols/kit/craft.ts';
import { unlessRefused } from '../refusals.ts';

const MACROS = new Map([
  ['port', 'tcp.port == $1'],
  ['loop', '$loop()'],
]);

const bytes = ethIp(
  6,
  tcp(40_000, 80, { flags: 'A', seq: 1, payload: 'GET /a?b=c HTTP/1.1\r\nHost: example.com\r\n\r\n' }),
);
const dissector = new Dissector({ fields: allFields() });
dissector.dissect(
  Object.assign(new Frame(), {
    bytes,
    capturedLength: bytes.length,
    length: bytes.length,
    number: 1,
    interface: { linkType: 1, snaplen: 0 },
  }),
);

export function fuzz(input: Buffer) {
  unlessRefused(() => compileFilter(input.toString(), MACROS))?.bind(dissector.packet, dissector.packet)();
}
