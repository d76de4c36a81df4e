import { afterEach, describe, expect, it, vi } from 'vitest';
import { Pass } from '../../src/offline/pass.ts';
import { parseFieldStyle } from '../../src/print/field-style.ts';
import { createPrinter, type TextFormat } from '../../src/print/formats.ts';
import { valueText } from '../../src/print/value-text.ts';
import { findField } from '../../src/protocols/kit/catalogue.ts';
import type { Field } from '../../src/protocols/kit/field.ts';
import { file, le, udpFrame, udpTrace } from '../support/trace-bytes.ts';

async function print(format: TextFormat, trace = udpTrace(6), toTerminal = false) {
  const printer = createPrinter(format, toTerminal);
  const pass = new Pass([trace], [], printer.needs);
  const parts = [printer.begin()];
  const visit = pass.selecting([], undefined, () => parts.push(printer.frame(pass.dissector)) > 0);
  while (await pass.readBatch(visit));
  return parts.join('') + printer.end();
}

const commented = (comment: string) =>
  file(le.section(), le.iface(), le.packet(udpFrame(6), { options: [le.option(1, comment)] }));

afterEach(() => vi.unstubAllEnvs());

// The texts are what tshark 4.6.9 prints.
describe('values', () => {
  it.each([
    [{ type: 'boolean' }, 1, 'True'],
    [{ type: 'none' }, 1, '1'],
    [{ type: 'int8' }, -3, '-3'],
    [{ type: 'uint24', hex: true }, 5, '0x000005'],
    [{ type: 'uint64', hex: true }, 2n ** 63n + 1n, '0x8000000000000001'],
    [{ type: 'bytes' }, Uint8Array.of(0, 0xab), '00ab'],
    [{ type: 'bytes' }, Uint8Array.of(), '<MISSING>'],
    [{ type: 'ipv4' }, 0xc0000201, '192.0.2.1'],
    [{ type: 'relative-time' }, -500n, '-0.000000500'],
    [{ type: 'double' }, 1 / 3, '0.3333333333333333'],
    [{ type: 'double' }, 0.00001234, '1.234e-05'],
    [{ type: 'double' }, 1e15, '1e+15'],
    [{ type: 'double' }, 123456789012345680, '123456789012345680'],
  ])('%j of %s is %s', (field, value, text) => {
    expect(valueText(field as Field)(value)).toBe(text);
  });

  it.each([
    ['frame.time', 'UTC', 1369953917_270862000n, '2013-05-30T22:45:17.270862000+0000'],
    ['frame.time', 'America/St_Johns', 1369953917_270862000n, '2013-05-30T20:15:17.270862000-0230'],
    ['frame.time_utc', 'Europe/Berlin', 1369953917_270862000n, '2013-05-30T22:45:17.270862000Z'],
    ['frame.time_utc', 'UTC', -1n, '1969-12-31T23:59:59.999999999Z'],
    ['frame.time_epoch', 'UTC', 1369953917_270862000n, '1369953917.270862000'],
    ['ntp.org', 'UTC', 0n, 'NULL'],
  ])('%s in %s', (name, zone, time, text) => {
    vi.stubEnv('TZ', zone);
    expect(valueText(findField(name) as Field)(time)).toBe(text);
  });
});

describe('-T fields', () => {
  it.each([
    [[], '40000,6\t\t192.0.2.1\n'],
    [['header=y', 'separator=;'], 'udp.port;tcp.port;ip.src\n40000,6;;192.0.2.1\n'],
    [['occurrence=f', 'separator=/s'], '40000  192.0.2.1\n'],
    [['occurrence=l', 'bom=y'], '\ufeff6\t\t192.0.2.1\n'],
    [['aggregator=/s', 'quote=d', 'separator=,'], '"40000 6",,"192.0.2.1"\n'],
  ])('with -E %j', async (settings, text) => {
    const style = parseFieldStyle(settings);
    expect(await print({ kind: 'fields', fields: ['udp.port', 'tcp.port', 'ip.src'], style })).toBe(text);
  });

  it.each([
    [[], false, 'a\\t\\r\\\\"\x1b[m\n'],
    [['quote=d'], false, '"a\\t\\r\\\\""\x1b[m"\n'],
    [['escape=n'], false, 'a\t\r\\"\x1b[m\n'],
    [[], true, 'a\\t\\r\\\\"\\x1b[m\n'],
    [['escape=n'], true, 'a\\t\\r\\"\\x1b[m\n'],
  ])('escapes text with -E %j, to a terminal: %s', async (settings, toTerminal, text) => {
    const format = { kind: 'fields', fields: ['frame.comment'], style: parseFieldStyle(settings) } as const;
    expect(await print(format, commented('a\t\r\\"\x1b[m'), toTerminal)).toBe(text);
  });

  it('prints columns under their old and new names', async () => {
    const fields = ['_ws.col.Protocol', '_ws.col.def_src'];
    expect(await print({ kind: 'fields', fields })).toBe('UDP\t192.0.2.1\n');
  });

  it.each(['header', 'header=x', 'colour=y', 'constructor=y'])('refuses -E %s', (setting) => {
    expect(() => parseFieldStyle([setting])).toThrow(/^-E /);
  });

  it.each([
    ['udp.prot', 'did you mean udp.port?'],
    ['ip.src,ip.dst', 'name each field by itself'],
    ['ip.src ip.dst', 'name each field by itself'],
  ])('says how to mend -e %s', (name, remedy) => {
    expect(() => createPrinter({ kind: 'fields', fields: [name] })).toThrow(remedy);
  });
});

describe('-T json', () => {
  it("lists chosen fields in tshark's envelope", async () => {
    const text = await print({ kind: 'json', fields: ['udp.port', 'tcp.port'] }, udpTrace(4, 6));
    expect(JSON.parse(text)).toEqual(
      ['4', '6'].map((port) => ({
        _index: 'packets-2023-11-14',
        _score: null,
        _source: { layers: { 'udp.port': ['40000', port] } },
      })),
    );
  });

  it('prints every layer when no field is chosen', async () => {
    expect(JSON.parse(await print({ kind: 'json', fields: [] }))[0]._source.layers).toMatchObject({
      frame: { 'frame.number': '1' },
      ip: { 'ip.flags.df': '1', 'ip.addr': ['192.0.2.1', '192.0.2.2'] },
      udp: { 'udp.payload': '68:69' },
    });
  });

  it('is an empty array for no frames', async () => {
    expect(await print({ kind: 'json', fields: [] }, udpTrace())).toBe('[]\n');
  });

  it('escapes what could drive a terminal', async () => {
    const comment = '"\x1b\x7f\x9b\u202e';
    const text = await print({ kind: 'json', fields: ['frame.comment'] }, commented(comment));
    expect(text).toMatch(/^[ -~\n]+$/);
    expect(JSON.parse(text)[0]._source.layers['frame.comment']).toEqual([comment]);
  });
});

it("prints summary lines in tshark's columns", async () => {
  expect(await print({ kind: 'summary' }, udpTrace(4, 6))).toBe(
    '    1   0.000000    192.0.2.1 → 192.0.2.2    UDP 44 40000 → 4 Len=2\n' +
      '    2   1.000000    192.0.2.1 → 192.0.2.2    UDP 44 40000 → 6 Len=2\n',
  );
});
