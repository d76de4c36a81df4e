import { mkdirSync, readdirSync, readFileSync, statSync, symlinkSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { shellLauncher } from '../../src/extcap/installed-files.ts';
import { DEVCAP, output, run } from '../support/run.ts';
import { scratchFile, scratchFolder } from '../support/scratch.ts';

/** A user with an empty home, and a tshark that only tells its version and folders. */
function machine(version: string | undefined, env = {}, inside = '') {
  const [home, bin, global] = [scratchFolder(), scratchFolder(), scratchFolder()];
  symlinkSync(process.execPath, join(bin, 'node'));
  const labels = { 'Lua Plugins': 'plugins', ...(inside && { 'Extcap path': 'extcap', configuration: 'share' }) };
  const folders = Object.entries(labels)
    .map(([label, name]) => `Global ${label}:\t${join(global, inside, name)}`)
    .join('\n');
  const tshark = `#!/bin/sh\ncase $1 in --version) echo 'TShark (Wireshark) ${version}.' ;; -G) echo '${folders}' ;; esac\n`;
  if (version) writeFileSync(join(bin, 'tshark'), tshark, { mode: 0o755 });
  const devcap = (...args: string[]) => run(DEVCAP, args, { env: { ...env, HOME: home, PATH: bin } });
  const files = (folder = home) =>
    readdirSync(folder, { recursive: true })
      .filter((name) => statSync(join(folder, name)).isFile())
      .sort();
  return { home, bin, global, devcap, files };
}

const OLD_LAUNCHER = '.config/wireshark/extcap/devcap';
const NEW_LAUNCHER = '.local/lib/wireshark/extcap/devcap';
const LUA = '.local/lib/wireshark/plugins/devcap.lua';
const COLOURS = '.config/wireshark/profiles/devcap/colorfilters';

describe('install', () => {
  it.each([
    ['4.0.17', [OLD_LAUNCHER]],
    ['4.6.9', [NEW_LAUNCHER]],
    [undefined, [OLD_LAUNCHER, NEW_LAUNCHER]],
  ])('for Wireshark %s, says what it wrote, and uninstall leaves nothing', async (version, launchers) => {
    const { home, global, devcap, files } = machine(version);
    const { code, stdout } = await devcap('install');
    expect(code).toBe(0);
    expect(files().filter((name) => name.includes('extcap/'))).toEqual(launchers);
    for (const name of files()) expect(stdout).toContain(join(home, name));
    const luaIsGlobal = version === '4.6.9' && process.getuid() === 0;
    expect([files().includes(LUA), files(global)]).toEqual(luaIsGlobal ? [false, ['plugins/devcap.lua']] : [true, []]);
    expect(await output(join(home, launchers[0]), ['--extcap-interfaces'], { env: { PATH: '' } })).toContain(
      'devcap-veth-emu',
    );

    expect((await devcap('install')).stdout).not.toContain('wrote');
    expect((await devcap('uninstall')).code).toBe(0);
    expect([readdirSync(home), readdirSync(global)]).toEqual([[], []]);
  });

  it("stops before it would overwrite the user's file", async () => {
    const { home, devcap, files } = machine('4.0.17');
    mkdirSync(dirname(join(home, LUA)), { recursive: true });
    writeFileSync(join(home, LUA), 'mine');
    expect(await devcap('install')).toMatchObject({ code: 3, stderr: expect.stringContaining('move it away') });
    await devcap('uninstall');
    expect([files(), readFileSync(join(home, LUA), 'utf8')]).toEqual([[LUA], 'mine']);
  });

  it('keeps a profile file that the user has changed', async () => {
    const { home, devcap, files } = machine('4.0.17');
    await devcap('install');
    writeFileSync(join(home, COLOURS), 'mine');
    expect((await devcap('install')).stdout).toMatch(/kept .*colorfilters/);
    await devcap('uninstall');
    expect([files(), readFileSync(join(home, COLOURS), 'utf8')]).toEqual([[COLOURS], 'mine']);
  });

  it('writes a launcher that answers the rest of a scan as devcap would, but no later dialog', async () => {
    const { home, devcap } = machine('4.0.17');
    await devcap('install');
    const calls = ['config', 'dlts']
      .map((call) => `"$0" --extcap-${call} --extcap-interface devcap-mouse-emu`)
      .join(';');
    // With this option Node cannot start.
    const scan = `"$0" --extcap-interfaces --extcap-version=4.0 >/dev/null; export NODE_OPTIONS=--bad; ${calls}; ${calls}`;
    const env = { HOME: home, PATH: process.env.PATH };
    const { stdout, stderr } = await run('sh', ['-c', `${scan}; :`, join(home, OLD_LAUNCHER)], { env });
    const real = await output('sh', ['-c', calls, DEVCAP]);
    expect(stdout).toBe(real + real.slice(real.lastIndexOf('dlt {')));
    expect(stderr).toMatch(/^.*--bad.*\n$/);
  });

  it("quotes paths in the launcher, and names Homebrew's Node by the link that outlasts an upgrade", async () => {
    const script = shellLauncher(['/bin/echo', "/it's $(here)", '/opt/homebrew/Cellar/node@22/22.1.0_1/bin/node']);
    expect(await output('sh', [scratchFile('launcher', script), 'a b'])).toBe(
      "/it's $(here) /opt/homebrew/opt/node@22/bin/node a b\n",
    );
  });
});

describe('on a pretended Mac', () => {
  const darwin = "Object.defineProperty(process, 'platform', { value: 'darwin' })";
  const mac = { NODE_OPTIONS: `--require ${scratchFile('darwin.cjs', darwin)}` };

  it("lets Wireshark, with the Dock's PATH, find the shell's kubectl and its login plugin", async () => {
    const { home, bin, devcap } = machine('4.0.17', mac);
    writeFileSync(join(bin, 'kubectl'), '#!/bin/sh\nlogin-plugin\n', { mode: 0o755 });
    writeFileSync(join(bin, 'login-plugin'), '#!/bin/sh\necho error: logged in >&2; exit 1\n', { mode: 0o755 });
    await devcap('install');
    const env = { ...mac, HOME: home, PATH: '/nonexistent' };
    const { stderr } = await run(join(home, OLD_LAUNCHER), ['capture', 'kube', '--pod', 'web'], { env });
    expect(stderr).toContain('logged in');
    const elsewhere = await run(DEVCAP, ['doctor'], { env: { ...env, PATH: `${bin}:/another` } });
    expect(elsewhere.stdout).toMatch(/^ok +launcher/m);
  });

  it('writes nothing inside Wireshark.app', async () => {
    const { global, devcap } = machine('4.6.9', mac, 'Wireshark.app/Contents');
    expect(await devcap('install', '--system')).toMatchObject({
      code: 2,
      stderr: expect.stringContaining('signature'),
    });
    expect(readdirSync(global)).toEqual([]);
  });

  it("has doctor give that system's advice", async () => {
    const { stdout } = await machine(undefined, mac).devcap('doctor');
    expect(stdout).toMatch(/brew install --cask[\s\S]*veth, tty, console, dev, fuse need Linux/);
    expect(stdout).not.toMatch(/apt |Debian|sudo/);
  });
});

describe('doctor', () => {
  it('finds a second launcher, which could hide the first', async () => {
    const { home, devcap } = machine('4.0.17');
    await devcap('install');
    writeFileSync(join(home, `${OLD_LAUNCHER}-linux-x64`), '');
    expect((await devcap('doctor')).stdout).toMatch(/^problem .*devcap-linux-x64 is a second launcher/m);
  });

  it.each([
    [undefined, 'Wireshark is not installed; install it'],
    ['3.6.2', 'too old'],
  ])('finds fault with Wireshark %s', async (version, finding) => {
    expect(await machine(version).devcap('doctor')).toMatchObject({
      code: 1,
      stdout: expect.stringContaining(finding),
    });
  });
});
