// The one file on a Windows that has no Node, and the launcher that npm's package makes.
import { existsSync } from 'node:fs';
import { describe, expect, it, onTestFinished } from 'vitest';
import { lacks } from '../support/needs.ts';
import { devcapFields } from '../support/run.ts';
import { SET_UP_MS } from './support/cache.ts';
import { executableFor } from './support/executable.ts';
import { WINDOWS_NEEDS, Windows } from './support/windows.ts';

const LAUNCHER = String.raw`C:\users\tester\AppData\Roaming\Wireshark\extcap\devcap.exe`;
const DOWNLOAD = String.raw`C:\work\Téléchargements (1)\devcap-win-x64.exe`;
const WELL = { code: 0, stderr: '' };

/** The filter has what cmd would act on. */
async function expectCapture(windows: Windows) {
  const filter = 'sermouse.dx>0&&frame.len>10||frame.comment=="a|b"';
  const words = ['--capture', '--extcap-interface', 'devcap-mouse-emu', '--extcap-capture-filter', filter];
  const capture = windows.wireshark([LAUNCHER, ...words]);
  await capture.holds('sermouse\0');
  expect((await capture.stop()).stderr).toBe('');
  const moves = (await devcapFields(capture.trace, ['sermouse.dx'])).flat();
  expect(new Set(moves.map((dx) => Math.sign(Number(dx))))).toEqual(new Set([1]));
  await expect.poll(() => windows.running(/devcap\.exe/), { timeout: 30_000 }).toEqual([]);
}

describe.skipIf(lacks(...WINDOWS_NEEDS))('devcap.exe', { timeout: SET_UP_MS }, () => {
  it('installs itself and captures with no Node, also after first runs at once', async () => {
    const [file, windows] = await Promise.all([executableFor('win-x64'), Windows.create({ hasNode: false })]);
    onTestFinished(() => windows.close());
    windows.add(file, DOWNLOAD);
    const firstRuns = await Promise.all([1, 2, 3].map(() => windows.run([DOWNLOAD, 'list'])));
    expect(firstRuns).toMatchObject([WELL, WELL, WELL]);
    expect(await windows.run([DOWNLOAD, 'install'])).toMatchObject(WELL);
    await expectCapture(windows);
    for (const name of ['tshark', 'ssh'])
      await windows.standIn(name, "require('fs').writeFileSync('ran', '')", 'C:\\work');
    expect((await windows.run([LAUNCHER, 'capture', 'ssh', '--host', 'far'])).stderr).toContain('not installed');
    const { stdout } = await windows.run([LAUNCHER, 'doctor']);
    expect(existsSync(windows.path('ran'))).toBe(false);
    expect(stdout).toMatch(/winget install Wireshark[\s\S]*^ok +serialport/m);
    expect(stdout).not.toMatch(/apt |sudo/);
    expect((await windows.run([LAUNCHER, 'uninstall'])).stdout).toMatch(/^kept .*devcap\.exe \(running/);
    expect((await windows.run([DOWNLOAD, 'uninstall'])).stdout).toMatch(/^removed .*devcap\.exe\n$/);
  });

  it("is made by npm's package, in place of the batch file of an earlier release", async () => {
    const windows = await Windows.create();
    onTestFinished(() => windows.close());
    const batch = LAUNCHER.replace(/exe$/, 'bat');
    const files = { [batch]: 'e3b0c44298fc1c149afbf4c8996fb92427ae41e4649b934ca495991b7852b855' };
    windows.write(batch, '');
    windows.write(
      String.raw`C:\users\tester\AppData\Local\devcap\installed.json`,
      JSON.stringify({ version: 1, files, folders: [] }),
    );
    expect(await windows.devcap('install')).toMatchObject({
      ...WELL,
      stdout: expect.stringMatching(/removed .*\.bat/),
    });
    await expectCapture(windows);
  });
});
