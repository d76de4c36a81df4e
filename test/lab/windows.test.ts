// devcap's Windows side, under Wine. Stand-ins play Wireshark, and hand the work of ssh.exe and tshark.exe to Linux's.
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { lacks } from '../support/needs.ts';
import { devcap } from '../support/run.ts';
import { SET_UP_MS } from './support/cache.ts';
import { WINDOWS_NEEDS, Windows } from './support/windows.ts';

describe.skipIf(lacks(...WINDOWS_NEEDS))('on Windows', () => {
  let windows: Windows;
  beforeAll(async () => {
    windows = await Windows.create();
  }, SET_UP_MS);
  afterAll(() => windows?.close());

  it.each(['veth-emu', 'mouse-emu', 'tty-emu', 'dev-emu'])('%s gives the same bytes as on Linux', async (source) => {
    const args = ['capture', source, '--seed', '7', '--start-time', '1700000000', '--speed', '0', '-c', '400', '-qw-'];
    const [here, there] = await Promise.all([devcap(...args), windows.devcap(...args)]);
    expect(there).toMatchObject({ code: 0, stderr: '' });
    expect(there.bytes.length).toBeGreaterThan(10_000);
    expect(there.bytes.equals(here.bytes)).toBe(true);
  });
});
