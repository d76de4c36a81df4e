import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { summariseMotion } from '../../../../src/protocols/devices/sermouse/frame.ts';
import { encodePnp, parsePnp } from '../../../../src/protocols/devices/sermouse/pnp.ts';
import { MOUSE_PROTOCOLS, WIRE_FORMATS } from '../../../../src/protocols/devices/sermouse/wire-formats.ts';
import { MouseDecoder } from '../../../../src/sources/serial/mouse/decoder.ts';
import { mouseEmu } from '../../../../src/sources/serial/mouse-emu/source.ts';
import { captured, hex, MemorySink } from '../../../support/serial-line.ts';
import { bytesIn } from './gestures.ts';

type Input = Uint8Array | 'pause on the line' | 'pause in a pipe';

function decode(protocol, ...inputs: Input[]) {
  const sink = new MemorySink();
  const pieces: string[] = [];
  const bytes: Buffer[] = [];
  const protocols: string[] = [];
  const piece = (type, data, report) => {
    bytes.push(Buffer.from(data));
    pieces.push(type === 'motion' ? summariseMotion(report) : `${type} ${Buffer.from(data).toString('hex')}`);
  };
  const decoder = new MouseDecoder(protocol, { piece, protocol: (name) => protocols.push(name) }, sink.reporter);
  for (const input of inputs) {
    if (typeof input === 'string') decoder.pause(input === 'pause on the line');
    else decoder.push(input);
  }
  decoder.end();
  return { pieces, protocols, messages: sink.messages, bytes: Buffer.concat(bytes) };
}

const IDENTITY = { id: 'ABC12F4', serial: '0000BEEF', class: 'MOUSE', compatible: 'PNP0F0C', name: 'A MOUSE' };
const pnp = (form) => Buffer.from(encodePnp(IDENTITY, form)).toString('hex');

/** A hand's packets, without the ID before them. */
async function packetsOf(protocol: string, seed = 1, seconds = 30) {
  const bytes = bytesIn(await captured(mouseEmu, { protocol, seed, speed: 0, pnp: 'off' }, seconds));
  return bytes.subarray(WIRE_FORMATS[protocol].id?.length ?? 0);
}

describe('packets', () => {
  it.each([
    ['microsoft', '4e 21 1e', ['dx=-95 dy=-34']],
    ['microsoft', 'f1 82 85', ['dx=66 dy=5 left right']],
    ['microsoft', '40 07 40 08 09', ['garbage 4007', 'dx=8 dy=9']],
    ['microsoft', '40 01 01 20 40 02', ['dx=1 dy=1', 'garbage 204002']],
    [
      'microsoft3',
      '500000 500000 500200 400000 400000',
      ['dx=0 dy=0 right', 'dx=0 dy=0 middle right', 'dx=2 dy=0 middle right', 'dx=0 dy=0 middle', 'dx=0 dy=0'],
    ],
    ['logitech', '40020220 40000000 400101', ['dx=2 dy=2 middle', 'dx=0 dy=0', 'dx=1 dy=1']],
    ['logitech', '20 40000020 20', ['garbage 20', 'dx=0 dy=0 middle', 'garbage 20']],
    ['wheel', '6001001c 400000 40000005', ['dx=1 dy=0 wheel=-4 left middle', 'garbage 400000', 'dx=0 dy=0 wheel=5']],
    ['mousesystems', '86 7f 85 7f 85', ['dx=254 dy=246 right']],
    ['sun', '11 81 fe 02 87', ['garbage 11', 'dx=-2 dy=-2 left middle', 'garbage 87']],
    ['mm', '94 02 03 8a 04 05', ['dx=2 dy=3 left', 'dx=-4 dy=-5 middle']],
    ['mm', '90 01 ff 80 00 00', ['garbage 9001ff', 'dx=0 dy=0']],
  ])('%s %s', (protocol, bytes, pieces) => {
    expect(decode(protocol, hex(bytes)).pieces).toEqual(pieces);
  });

  it.each(MOUSE_PROTOCOLS)('of a %s mouse decode to what was encoded', (protocol) => {
    const format = WIRE_FORMATS[protocol];
    const count = fc.integer({ min: -format.reach, max: format.reach }).filter((value) => value !== 0);
    const wheel = protocol === 'wheel' ? fc.integer({ min: -8, max: 7 }) : fc.constant(0);
    const buttons = fc.nat(7).map((bits) => bits & format.buttons & (protocol === 'microsoft3' ? 5 : 7));
    fc.assert(
      fc.property(fc.array(fc.record({ dx: count, dy: count, wheel, buttons })), (reports) => {
        const bytes = reports.flatMap((report, index) => format.encode(report, reports[index - 1]?.buttons ?? 0));
        expect(decode(protocol, Uint8Array.from(bytes)).pieces).toEqual(reports.map(summariseMotion));
      }),
    );
  });
});

describe('IDs', () => {
  it.each([
    ['4d 400102', ['id 4d', 'dx=1 dy=2']],
    ['cd b3 400102', ['id cdb3', 'dx=1 dy=2']],
    ['400102 4d5a', ['dx=1 dy=2', 'id 4d5a']],
    ['4d 33 01', ['dx=115 dy=-63']],
    ['4d 08 01 400102', ['dx=72 dy=-63', 'dx=1 dy=2']],
    ['4d 28 01 410102', ['dx=104 dy=-63', 'dx=65 dy=2']],
    [`4d ${pnp('6-bit')} 400102`, ['id 4d', `id ${pnp('6-bit')}`, 'dx=1 dy=2']],
    [`4d33 ${pnp('7-bit')} 400102`, ['id 4d33', `id ${pnp('7-bit')}`, 'dx=1 dy=2']],
    [`4d ${pnp('6-bit').slice(0, 30)} 400102`, ['id 4d', `id ${pnp('6-bit').slice(0, 30)}`, 'dx=1 dy=2']],
  ])('%s', (bytes, pieces) => {
    expect(decode('microsoft', hex(bytes)).pieces).toEqual(pieces);
  });

  it('reads the fields of a PnP block, and checks its sum', () => {
    const block = Buffer.from('(\x01$XYZ0001\\\\MOUSE\\PNP0F0AB4)', 'latin1');
    expect(parsePnp(block)).toEqual({
      revision: 100,
      id: 'XYZ0001',
      class: 'MOUSE',
      compatible: 'PNP0F0A',
      checksumGood: true,
    });
    expect(parsePnp(block.fill('N', 12, 13))?.checksumGood).toBe(false);
    expect(parsePnp(hex(pnp('6-bit')))).toEqual({ ...IDENTITY, revision: 100, checksumGood: true });
  });
});

describe('however the reads are split', () => {
  const fragment = fc.oneof(
    fc.uint8Array({ maxLength: 6 }),
    fc.constantFrom('4d', '4d33', '4d5a', '400000', '40000020', '870102', '28', pnp('6-bit'), pnp('7-bit')).map(hex),
    fc.constant(new Uint8Array(300)),
  );
  const stream = fc.array(fragment, { maxLength: 30 }).map((fragments) => Buffer.concat(fragments));

  it.each([...MOUSE_PROTOCOLS, 'auto'])('%s gives the same pieces and messages, and every byte', (protocol) => {
    fc.assert(
      fc.property(stream, fc.array(fc.integer({ min: 1, max: 9 }), { minLength: 1 }), (bytes, sizes) => {
        const reads: Buffer[] = [];
        for (let at = 0; at < bytes.length; at += reads.at(-1)?.length ?? 0) {
          reads.push(bytes.subarray(at, at + sizes[reads.length % sizes.length]));
        }
        const whole = decode(protocol, bytes);
        expect(whole.bytes).toEqual(bytes);
        expect(decode(protocol, ...reads)).toEqual(whole);
        const paused = reads.flatMap((read): Input[] => [read, sizes[0] % 2 ? 'pause on the line' : 'pause in a pipe']);
        expect(decode(protocol, ...paused).bytes).toEqual(bytes);
      }),
      { numRuns: 60 },
    );
  });
});

describe('a pause', () => {
  it.each([
    ['sun', '8701', 'pause on the line', '02 870304', ['garbage 8701', 'garbage 02', 'dx=3 dy=-4']],
    ['sun', '8701', 'pause in a pipe', '02 870304', ['dx=1 dy=-2', 'dx=3 dy=-4']],
    ['mousesystems', '870102', 'pause in a pipe', '8703040000', ['garbage 870102', 'dx=3 dy=-4']],
    ['microsoft', '4001', 'pause on the line', '02', ['dx=1 dy=2']],
    ['auto', '4001', 'pause on the line', '02', ['dx=1 dy=2']],
  ] as const)('%s %s, %s, %s', (protocol, before, pause, after, pieces) => {
    expect(decode(protocol, hex(before), pause, hex(after)).pieces).toEqual(pieces);
  });
});

describe('auto', () => {
  it.each(MOUSE_PROTOCOLS)('finds %s from its packets, wherever they are cut', async (protocol) => {
    for (const seed of [1, 2, 3, 4]) {
      const { protocols, messages } = decode('auto', (await packetsOf(protocol, seed, 90)).subarray(seed - 1));
      expect(protocols).toEqual([protocol]);
      expect(messages).toEqual([`chose the protocol ${protocol}, from the packets`]);
    }
  });

  it.each([
    ['4d', ['microsoft']],
    ['4d 400000 400000', ['microsoft']],
    ['4d33', ['microsoft3']],
    ['4d33 40000020', ['logitech']],
    ['4d5a', ['wheel']],
    ['c08582 c08481', ['microsoft']],
    ['870100', ['sun']],
    ['800100', ['mm']],
    ['8701000100', ['mousesystems']],
  ])('takes %s for %s', (bytes, protocols) => {
    expect(decode('auto', hex(bytes)).protocols).toEqual(protocols);
  });

  it.each([
    ['4d33', '400101 40000020', 'logitech'],
    ['400101', '40000020', 'logitech'],
    ['400101', '400000', 'microsoft3'],
  ])('after %s and a pause, learns from %s that it is %s', (before, after, protocol) => {
    const { pieces, messages } = decode('auto', hex(before), 'pause on the line', hex(after));
    expect(pieces.at(-1)).toBe('dx=0 dy=0 middle');
    expect(messages.at(-1)).toBe(`the middle button shows that the protocol is ${protocol}`);
  });

  it('changes its mind when another mouse is plugged in', async () => {
    const { protocols } = decode('auto', hex('870100'), 'pause on the line', await packetsOf('wheel'));
    expect(protocols).toEqual(['sun', 'wheel']);
  });

  it('keeps bytes that fit nothing as garbage', () => {
    const { pieces, messages } = decode('auto', Buffer.alloc(20, 1));
    expect(pieces).toEqual([`garbage ${'01'.repeat(20)}`]);
    expect(messages).toEqual([expect.stringContaining('fit no mouse protocol')]);
  });
});

describe('a protocol that was named', () => {
  /** The first of each pair explains all the bytes of the second. */
  const LOOK_ALIKES = ['microsoft3 microsoft', 'logitech microsoft'];

  it.each(MOUSE_PROTOCOLS)('gets a warning that names %s only if it is another', async (actual) => {
    const bytes = await packetsOf(actual, 2, 90);
    for (const named of MOUSE_PROTOCOLS) {
      const fits = named === actual || LOOK_ALIKES.includes(`${named} ${actual}`);
      // Until its middle button is used, a Microsoft mouse with three is one with two.
      const likely = /^(microsoft3|logitech)$/.test(actual) ? `(${actual}|microsoft)` : actual;
      const expected = fits ? [] : [expect.stringMatching(new RegExp(`^warning: .* try --protocol ${likely}$`))];
      expect.soft(decode(named, bytes).messages, named).toEqual(expected);
    }
  });

  it.each(MOUSE_PROTOCOLS)('gets none when a %s mouse loses a byte now and then', async (protocol) => {
    const bytes = (await packetsOf(protocol)).filter((_, index) => index % 101 !== 50);
    expect(decode(protocol, bytes).messages).toEqual([]);
  });
});
