import { cpSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { Frame, LinkType } from '../../src/capfile/frame.ts';
import { runCapture } from '../../src/capture/run.ts';
import type { Sink } from '../../src/sources/kit/source.ts';
import { lacks } from '../support/needs.ts';
import { DEVCAP, devcapFields, fieldArgs, output, ROOT, rows } from '../support/run.ts';
import { scratchFolder, scratchPath } from '../support/scratch.ts';
import { tshark } from '../support/tshark.ts';

const FROM_IPV4 = '4500001400000000403b0000c0000201c0000202';
const FROM_IPV6 = `6000000000003b4020010db8${'0'.repeat(23)}120010db8${'0'.repeat(23)}2`;

async function run(sink: Sink) {
  const frame = new Frame();
  frame.interface = sink.addInterface({ linkType: LinkType.raw });
  const write = (hex: string) => {
    frame.setBytes(Buffer.from(hex, 'hex'));
    sink.write(frame);
  };
  sink.addNames([
    { address: 'none', name: 'ignored' },
    { address: '192.0.2.9', name: 'payroll' },
    { address: '192.0.2.1', name: 'web\n1' },
  ]);
  write(FROM_IPV4);
  sink.addNames([{ address: '2001:db8::1', name: 'shop/cart' }]);
  for (const hex of [FROM_IPV6, FROM_IPV4, FROM_IPV6]) write(hex);
}

async function capture(rotation?: { packets: number }) {
  const folder = scratchFolder();
  const source = { linkType: LinkType.raw, open: async () => ({ run, close() {} }) };
  const target = { kind: 'trace', path: join(folder, 't.pcapng'), format: 'pcapng', rotation };
  await runCapture({ source, options: {}, target }, { started() {}, ended() {} });
  return readdirSync(folder).map((name) => join(folder, name));
}

const senders = async (trace: string) =>
  rows(await tshark('-N', 'n', '-r', trace, ...fieldArgs(['ip.src_host', 'ipv6.src_host']))).map((row) => row.join(''));

describe.skipIf(lacks('tshark'))('names of addresses', () => {
  it('reach tshark from every file of a rotation', async () => {
    const files = await capture({ packets: 2 });
    expect(await Promise.all(files.map(senders))).toEqual(Array(2).fill(['web_1', 'shop/cart']));
  });

  it("show in devcap's profile, which has DNS look-ups turned off", async () => {
    const [trace] = await capture();
    const home = scratchFolder();
    cpSync(`${ROOT}filters/preferences`, `${home}/.config/wireshark/preferences`);
    const env = { PATH: process.env.PATH, HOME: home };
    expect(await output('tshark', ['-G', 'currentprefs'], { env })).toMatch(
      /^nameres.use_external_name_resolver: FALSE/m,
    );
    expect(await output('tshark', ['-r', trace, '-c', '1'], { env })).toContain('web_1');
  });

  it('are kept by filter -w', async () => {
    const [[trace], copy] = [await capture(), scratchPath()];
    await output(DEVCAP, ['filter', '-r', trace, '-Y', 'frame.number > 2', '-w', copy]);
    expect(await senders(copy)).toEqual(['web_1', 'shop/cart']);
  });
});

it('a live filter knows the names that its source has given', async () => {
  const path = scratchPath('live.pcapng');
  const source = { linkType: LinkType.raw, open: async () => ({ run, close() {} }) };
  const target = { kind: 'trace', path, format: 'pcapng' };
  const displayFilter = 'ipv6.src_host == "shop/cart"';
  await runCapture({ source, options: {}, target, displayFilter }, { started() {}, ended() {} });
  expect(await devcapFields(path, ['ipv6.src_host'])).toEqual([['shop/cart'], ['shop/cart']]);
});

it('a file holds only the names of the addresses in its own frames', async () => {
  const namesIn = (path: string) => readFileSync(path, 'latin1').match(/payroll|web_1|shop\/cart/g);
  expect((await capture({ packets: 1 })).map(namesIn)).toEqual([['web_1'], ['shop/cart'], ['web_1'], ['shop/cart']]);
  const [[trace], copy] = [await capture(), scratchPath()];
  await output(DEVCAP, ['filter', '-r', trace, '-Y', 'ipv6', '-w', copy]);
  expect([namesIn(trace), namesIn(copy)]).toEqual([['web_1', 'shop/cart'], ['shop/cart']]);
});
