// The real tshark, after a real `devcap install`, in namespaces where it sees no interface of the machine.
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { AS_NOBODY, LAB_DEVCAP, LAB_NEEDS, Lab, numberedFrame } from '../support/namespaces.ts';
import { lacks } from '../support/needs.ts';
import { fieldArgs, rows, until } from '../support/run.ts';

// Root's Lua may go to a global folder, so /usr and /var/lib get a private layer.
const PRIVATE_SYSTEM = `mkdir /run/lab/root; for folder in /usr /var/lib; do
  layer=/run/lab/layer$folder; mkdir -p $layer/upper $layer/work
  mount -t overlay overlay -o lowerdir=$folder,upperdir=$layer/upper,workdir=$layer/work $folder
done`;
const AS_ROOT = ['env', 'HOME=/run/lab/root'];

const settings = (source: string, options: Record<string, string | number>) =>
  Object.entries(options).flatMap(([name, value]) => [
    '-o',
    `extcap.devcap_${source.replace('-', '_')}.${name}:${value}`,
  ]);

describe.skipIf(lacks('tshark', ...LAB_NEEDS))('tshark', () => {
  let lab: Lab;
  beforeAll(async () => {
    lab = await Lab.create();
    await lab.sh(PRIVATE_SYSTEM);
    await lab.addNamespace('far');
    await lab.addPair(['near0'], ['far0', 'far']);
  });
  afterAll(() => lab.close());

  const succeed = (...command: string[]) => lab.sh('exec "$@"', ...command);

  describe.each([
    ['a user', AS_NOBODY],
    ['root', AS_ROOT],
  ])('as %s', (_, as) => {
    const capture = async (source: string, options, count: number, fields: string[], ...more: string[]) => {
      const args = [
        '-n',
        '-i',
        `devcap-${source}`,
        ...settings(source, options),
        '-c',
        `${count}`,
        ...more,
        ...fieldArgs(fields),
      ];
      const { code, stdout, stderr } = await lab.run([...as, 'tshark', ...args]);
      expect([code, stderr]).toEqual([0, expect.not.stringMatching(/error|lua/i)]);
      return rows(stdout);
    };

    it('has nothing until install, and then satisfies doctor', async () => {
      expect(await lab.run([...as, LAB_DEVCAP, 'doctor'])).toMatchObject({
        code: 1,
        stdout: expect.stringContaining('run devcap install'),
      });
      await succeed(...as, LAB_DEVCAP, 'install');
      expect(await succeed(...as, LAB_DEVCAP, 'doctor')).toContain('tshark loads the dissectors');
    });

    it('lists the interfaces, and a row for the pair', async () => {
      const listing = await succeed(...as, 'tshark', '-D');
      for (const source of ['veth-emu', 'mouse-emu', 'tty-emu', 'veth', 'mouse', 'serial', 'tty', 'console']) {
        expect(listing).toContain(` devcap-${source} (`);
      }
      expect(listing).toMatch(/ devcap-veth-\S+ \(.*near0/);
    });

    it('captures from veth-emu, with a capture filter', async () => {
      const frames = await capture(
        'veth-emu',
        { scenario: 'dns', speed: 0, seed: 1 },
        6,
        ['dns.qry.name'],
        '-f',
        'udp port 53',
      );
      expect(frames).toEqual(Array(6).fill([expect.stringContaining('example')]));
    });

    it('captures from mouse-emu, in the profile', async () => {
      const options = { protocol: 'sun', speed: 0, starttime: 1_700_000_000 };
      const frames = await capture(
        'mouse-emu',
        options,
        5,
        ['frame.time_epoch', 'sermouse.data'],
        '-C',
        'devcap',
        '-f',
        'sermouse.type == "motion"',
      );
      expect(frames).toEqual(
        Array(5).fill([expect.stringMatching(/^170000000\d\./), expect.stringMatching(/^8[0-7]....$/)]),
      );
    });

    it('captures from serial-emu with no options, as a double click does', async () => {
      expect(await capture('serial-emu', {}, 3, ['serial.line'])).toEqual([[''], [''], ['ATZ']]);
    });

    it('captures from tty-emu, with a value that begins with a dash', async () => {
      const [[icrnl]] = await capture(
        'tty-emu',
        { stty: '-icrnl', speed: 0 },
        1,
        ['tty.termios.icrnl'],
        '-f',
        'tty.type == "termios"',
      );
      expect(icrnl).toMatch(/^(0|False)$/);
    });

    it('captures from dev, and ends its command with the capture', async () => {
      const options = { command: 'echo >/dev/full; exec sleep 1234', device: '/dev/full' };
      const frames = await capture('dev', options, 6, ['dev.driver', 'dev.errno']);
      expect(frames.at(-1)).toEqual(['full', '28']);
      await until(async () => (await lab.run(['pgrep', '-xf', 'sleep 1234'])).code === 1);
    });

    it('shows our message for a bad option, and does not hang', async () => {
      const { stderr } = await lab.run([
        ...as,
        'tshark',
        '-i',
        'devcap-mouse-emu',
        ...settings('mouse-emu', { protocol: 'ps2' }),
      ]);
      expect(stderr).toContain('--protocol must be microsoft');
    });
  });

  it.each(['by options', 'by its row'])('captures from a real pair, %s', async (how) => {
    const [row] = /devcap-veth-\S+(?= \(.*near0)/.exec(await succeed(...AS_ROOT, 'tshark', '-D'));
    const choice =
      how === 'by its row' ? ['-i', row] : ['-i', 'devcap-veth', ...settings('veth', { device: 'far0', netns: 'far' })];
    const { child, done } = lab.start([
      ...AS_ROOT,
      'tshark',
      ...choice,
      '-f',
      'ether proto 0x88b5',
      '-c',
      '3',
      ...fieldArgs(['eth.type', 'frame.len']),
    ]);
    await until(async () => {
      await lab.send(['near0'], [numberedFrame(1)]);
      return child.exitCode !== null;
    });
    expect(rows((await done).stdout)).toEqual(Array(3).fill(['0x88b5', '64']));
  });

  it('has nothing after uninstall, and all again after install --system', async () => {
    const counts = '"$@" -D | grep -c devcap-tty-emu || true; "$@" -G protocols | grep -c sermouse || true';
    const seen = () => lab.sh(counts, ...AS_NOBODY, 'tshark');
    for (const as of [AS_NOBODY, AS_ROOT]) await succeed(...as, LAB_DEVCAP, 'uninstall');
    expect(await seen()).toBe('0\n0\n');
    expect(await lab.run([...AS_NOBODY, LAB_DEVCAP, 'install', '--system'])).toMatchObject({
      code: 3,
      stderr: expect.stringContaining('needs root'),
    });
    await lab.sh('umask 077; exec "$@" install --system', ...AS_ROOT, LAB_DEVCAP);
    expect(await seen()).toBe('1\n1\n');
    await succeed(...AS_ROOT, LAB_DEVCAP, 'uninstall', '--system');
    expect(await lab.sh('find /run/lab/layer -path "*/upper/*" -name "*devcap*"')).toBe('');
  });
});
