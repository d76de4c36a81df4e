import { afterEach, describe, expect, it, vi } from 'vitest';
import { findField } from '../../src/dissection/catalogue.ts';
import { parseFieldStyle } from '../../src/print/field-style.ts';
import { createPrinter } from '../../src/print/formats.ts';
import { parseTimeStyle } from '../../src/print/time-style.ts';
import { valueText } from '../../src/print/value-text.ts';
import type { Field } from '../../src/protocols/kit/field.ts';
import { address4, ethIp, pcap, tcp, udp } from '../protocols/kit/craft.ts';
import { file, le, udpFrame, udpTrace } from '../support/trace-bytes.ts';
import { print } from './print.ts';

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
    [['separator=,'], '40000\\,6,,192.0.2.1\n'],
    [['separator=.'], '40000,6..192\\.0\\.2\\.1\n'],
    [['occurrence=f', 'quote=s'], "'40000'\t\t'192.0.2.1'\n"],
  ])('with -E %j', async (settings, text) => {
    const style = parseFieldStyle(settings);
    expect(await print({ kind: 'fields', fields: ['udp.port', 'tcp.port', 'ip.src'], style })).toBe(text);
  });

  it.each([
    [[], false, 'a\\t\\r\\\\"\x1b[m\n'],
    [['separator=a'], false, '\\a\\t\\r\\\\"\x1b[m\n'],
    [['quote=d'], false, '"a\\t\\r\\\\""\x1b[m"\n'],
    [['escape=n', 'separator=;'], false, 'a\t\r\\"\x1b[m\n'],
    [[], true, 'a\\t\\r\\\\"\\x1b[m\n'],
    [['escape=n'], true, 'a\\t\\r\\"\\x1b[m\n'],
  ])('escapes text with -E %j, to a terminal: %s', async (settings, toTerminal, text) => {
    const format = { kind: 'fields', fields: ['frame.comment'], style: parseFieldStyle(settings) } as const;
    expect(await print(format, commented('a\t\r\\"\x1b[m'), toTerminal)).toBe(text);
  });

  it("prints the bytes of data, and takes a protocol's former name", async () => {
    const style = parseFieldStyle(['header=y']);
    expect(await print({ kind: 'fields', fields: ['data', 'udp', 'ssl.record'], style })).toBe(
      'data\tudp\ttls.record\n6869\tudp\t\n',
    );
  });

  it.each([
    ['r', '0.000000', '1.000000'],
    ['d.3', '', '1.000'],
    ['e.0', '1700000000', '1700000001'],
    ['a', '23:13:20.000000', '23:13:21.000000'],
    ['ad.9', '2023-11-14 23:13:20.000000000', '2023-11-14 23:13:21.000000000'],
    ['u.1', '22:13:20.0', '22:13:21.0'],
    ['udoy', '2023/318 22:13:20.000000Z', '2023/318 22:13:21.000000Z'],
  ])('prints the time column with -t %s', async (form, first, second) => {
    vi.stubEnv('TZ', 'Europe/Berlin');
    const format = { kind: 'fields', fields: ['_ws.col.Time', '_ws.col.Length'], time: parseTimeStyle(form) } as const;
    expect(await print(format, udpTrace(4, 6))).toBe(`${first}\t44\n${second}\t44\n`);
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
  ])('says how to mend -e %s', async (name, remedy) => {
    await expect(createPrinter({ kind: 'fields', fields: [name] })).rejects.toThrow(remedy);
  });
});

describe('-T csv', () => {
  it("has the summary line's columns unless fields are chosen", async () => {
    expect(await print({ kind: 'csv', fields: [] })).toBe(
      'No.,Time,Source,Destination,Protocol,Length,Info\n1,0.000000,192.0.2.1,192.0.2.2,UDP,44,40000 → 6 Len=2\n',
    );
    expect(await print({ kind: 'csv', fields: ['udp.port', 'tcp.port'] })).toBe('udp.port,tcp.port\n"40000,6",\n');
  });

  it.each([
    ['say "hi", twice', '"say ""hi"", twice"'],
    ['=1+1', "'=1+1"],
    [' @SUM(A1)', "' @SUM(A1)"],
    ['-2+3', "'-2+3"],
    ['-2.5', '-2.5'],
    ['a;=1+1', `"a;'=1+1"`],
    ['\t=1\x1b', '\\t=1\\x1b'],
  ])('writes %j as text', async (comment, cell) => {
    expect(await print({ kind: 'csv', fields: ['frame.comment'] }, commented(comment))).toBe(
      `frame.comment\n${cell}\n`,
    );
  });
});

describe('views', () => {
  const views = { kind: 'views', summary: false, tree: false, bytes: false } as const;

  it('prints a tree in the order of the bytes, with value names', async () => {
    const text = await print({ ...views, tree: true });
    expect(text).toMatch(/^Frame 1: 44 bytes on wire, 44 bytes captured\n/);
    expect(text).toContain("    Flags: 0x02\n        Reserved bit: Not set\n        Don't fragment: Set\n");
    expect(text).toMatch(/Time to Live: \d+\n {4}Protocol: UDP \(17\)\n/);
    expect(text).toContain('    Payload (2 bytes): 6869\n');
  });

  it('opens only the chosen protocols, and escapes their text', async () => {
    const lines = (await print({ ...views, tree: true, protocols: ['frame'] }, commented('\x1b[2J'))).split('\n');
    expect(lines).toContain('    Comment: \\x1b[2J');
    expect(lines.slice(-5)).toEqual([
      'Internet Protocol Version 4, Src: 192.0.2.1, Dst: 192.0.2.2',
      'User Datagram Protocol, 40000 → 6 Len=2',
      'Data',
      '',
      '',
    ]);
  });

  it('prints bytes after the summary line', async () => {
    const lines = (await print({ ...views, summary: true, bytes: true })).split('\n');
    expect(lines.map((line) => line.slice(0, 6))).toEqual(['    1 ', '', '0000  ', '0010  ', '0020  ', '', '']);
    expect(lines[4]).toMatch(/^0020 {2}02 02 9c 40 00 06 00 0a .. .. 68 69 {15}\.\.\.@\.{4}..hi$/);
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

  const layersOf = async (trace: Uint8Array) =>
    JSON.parse(await print({ kind: 'json', fields: [] }, trace)).map(
      (frame: { _source: { layers: unknown } }) => frame._source.layers,
    );

  it.each([
    ['a "b" \\\t\x7f', 'a "b" \\\t\x7f'],
    ['caf\xe9', 'caf\ufffd'],
    ['a\0b', 'a'],
  ])('reads the header %j as ASCII', async (sent, shown) => {
    const request = Buffer.from(`GET / HTTP/1.1\r\nUser-Agent: ${sent}\r\n\r\n`, 'latin1');
    const [{ http }] = await layersOf(pcap([ethIp(6, tcp(49152, 80, { flags: 'PA', seq: 1, payload: request }))]));
    expect(http['http.user_agent']).toBe(shown);
  });

  it('gives a host as its address until the trace names it', async () => {
    const frame = le.packet(ethIp(17, udp(6, 6)));
    const names = le.block(4, le.option(1, Buffer.from([...address4(1), ...Buffer.from('one\0')])), le.option(0, ''));
    const frames = await layersOf(file(le.section(), le.iface(), frame, names, frame));
    expect(frames.map(({ ip }: { ip: Record<string, unknown> }) => ip['ip.host'])).toEqual([
      ['192.0.2.1', '192.0.2.2'],
      ['one', '192.0.2.2'],
    ]);
  });

  it('gives the one place that was captured of a field with two', async () => {
    const [{ ip }] = await layersOf(pcap([ethIp(17, udp(6, 6)).subarray(0, 30)]));
    expect(ip).toMatchObject({ 'ip.addr': '192.0.2.1', 'ip.host': '192.0.2.1' });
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
