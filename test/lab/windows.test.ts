// devcap on Windows, under Wine. Stand-ins play Wireshark, and hand the work of ssh, kubectl and tshark to Linux.
import { readdirSync, readFileSync, statSync } from 'node:fs';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { ControlCommand } from '../../src/extcap/control-pipes.ts';
import { CONTROLS } from '../../src/extcap/controls.ts';
import { lacks } from '../support/needs.ts';
import { devcap, devcapFields, until } from '../support/run.ts';
import { SET_UP_MS } from './support/cache.ts';
import { Hosts, NEAR_ADDRESS, SSHD_NEEDS, sshdLayer } from './support/sshd.ts';
import { NODE_DEVCAP, WINDOWS_NEEDS, Windows } from './support/windows.ts';

const LAUNCHER = String.raw`C:\users\tester\AppData\Roaming\Wireshark\extcap\devcap.exe`;
const IN_CMD = `node "${NODE_DEVCAP[1]}"`;
const SEEDED = ['--seed', '7', '--start-time', '1700000000', '--speed', '0', '-q'];

/** It asks its questions as ssh does, and the real ssh then logs in by key. */
const ssh = ({ ann, password }: Hosts) => `
  const ask = (prompt) => require('child_process').spawnSync(process.env.SSH_ASKPASS, [prompt]).stdout + '';
  const fail = (text) => { process.stderr.write(text + '\\r\\n'); process.exitCode = 255; };
  if (process.env.NEW_HOST && ask('It is not known.\\nContinue (yes/no)? ') !== 'yes\\n') fail('Host key verification failed.');
  else if (ask("dev@far's password: ") !== ${JSON.stringify(`é&&%PATH% ${password}\n`)}) fail('Permission denied (password).');
  else linux([...${JSON.stringify(ann)}, 'ssh', ...args]);`;

/** A cluster whose one pod comes after the start, and is the host "far". Each watch has a child, as a shim would. */
const KUBECTL = `
  const pod = { metadata: { name: 'web', namespace: 'shop', uid: '1' }, spec: { nodeName: 'node' },
    status: { phase: 'Running', containerStatuses: [{ name: 'app', state: { running: {} } }] } };
  if (args.includes('exec')) linux(['ip', 'netns', 'exec', 'far', 'sh']);
  else if (!args.includes('--watch')) console.log('{"items": []}');
  else {
    console.log(args.at(-1) === '--output=jsonpath={@}{"\\\\n"}' ? JSON.stringify(pod) : args.includes('services') ? 'db.shop.svc  ${NEAR_ADDRESS}' : '');
    require('child_process').spawn('node', ['-e', 'setInterval(() => {}, 1000)', 'kubectl-child'], { detached: true });
  }`;

const TSHARK = String.raw`
  const unix = (word) => word.replace(/C:\\.*/, (path) => '/etc/wine-prefix/drive_c' + path.slice(2).replaceAll('\\', '/'));
  linux(['tshark', ...args.map(unix)], '\r\n');`;

/** An endless capture into a filter that wants five frames, then one named pipe into another filter's. */
const PIPES = String.raw`
  const devcap = (words, stdin, stdout) => require('child_process').spawn('node', [process.argv[2], ...words.split(' ')], { stdio: [stdin, stdout, 2] });
  const codes = async (...children) => console.log((await Promise.all(children.map((child) => require('events').once(child, 'exit')))).map(([code]) => code).join(' '));
  const serve = (name) => new Promise((take) => require('net').createServer(take).listen('\\\\.\\pipe\\' + name).unref());
  (async () => {
    const endless = devcap('capture veth-emu --speed 0 -q -w -', 'ignore', 'pipe');
    const reader = devcap('filter -r - -c 5 --count', endless.stdout, 1);
    endless.stdout.destroy();
    await codes(endless, reader);
    Promise.all([serve('from'), serve('to')]).then(([from, to]) => from.pipe(to));
    await codes(devcap('capture veth-emu --speed 0 -q -c 300 -w \\\\.\\pipe\\from', 'ignore', 1), devcap('filter -r \\\\.\\pipe\\to --count', 'ignore', 1));
  })();`;

describe.skipIf(
  lacks(...WINDOWS_NEEDS, ...SSHD_NEEDS, 'tshark', 'script', 'socat', '/usr/lib/python3/dist-packages/serial'),
)('on Windows', () => {
  let windows: Windows;
  let hosts: Hosts;
  let password: string;
  const capture = (source: string, ...args: string[]) =>
    windows.wireshark([LAUNCHER, '--capture', '--extcap-interface', `devcap-${source}`, ...args]);
  const sendFromFar = (text: string) =>
    windows.box.sh(`ip netns exec far bash -c 'echo "$0" >/dev/udp/${NEAR_ADDRESS}/9' "$1"`, text);
  const leftovers = () => windows.running(/^\S*(tcpdump|(ssh|kubectl|devcap)(\.exe)?) |kubectl-child/);
  const allEnd = () => until(async () => (await leftovers()).length + (await hosts.running('far')).length === 0);

  beforeAll(async () => {
    windows = await Windows.create({ layers: [sshdLayer()] });
    hosts = await Hosts.create(windows.box);
    await hosts.add('far');
    password = `é&&%PATH% ${hosts.password}`;
    expect(await windows.devcap('install')).toMatchObject({ code: 0 });
    await windows.standIn('ssh', ssh(hosts));
    await windows.standIn('kubectl', KUBECTL);
    await windows.standIn('tshark', TSHARK, String.raw`C:\Program Files\Wireshark`);
    windows.write('idle.txt', '# nothing\r\nwait 1000s\r\n');
    for (const name of ['one', 'two'])
      windows.write(
        `Été 1\\${name}.PCAPNG`,
        (await devcap('capture', 'veth-emu', ...SEEDED, '-c', '300', '-w', '-')).bytes,
      );
  }, SET_UP_MS);
  afterAll(() => windows?.close());

  it.each(['veth-emu', 'mouse-emu', 'serial-emu', 'tty-emu', 'dev-emu'])(
    '%s gives the same bytes as on Linux',
    async (source) => {
      const args = ['capture', source, ...SEEDED, '-c', '3000', '-w', '-'];
      const [here, there] = await Promise.all([devcap(...args), windows.devcap(...args)]);
      expect(there).toMatchObject({ code: 0, stderr: '' });
      expect(there.bytes.length).toBeGreaterThan(10_000);
      expect(there.bytes.equals(here.bytes)).toBe(true);
    },
  );

  it("serves Wireshark's pipes and toolbar, and ends when they go", async () => {
    const idle = capture('mouse-emu', '--script', String.raw`C:\work\idle.txt`);
    await idle.holds();
    await idle.send(
      { control: 0, command: ControlCommand.initialized, payload: Buffer.of() },
      { control: CONTROLS.marker.number, command: ControlCommand.set, payload: Buffer.from('déjà vu') },
    );
    await idle.holds('déjà vu');
    await until(() => idle.toolbar().includes('Marker: déjà vu'));
    expect(await idle.leave()).toMatchObject({ code: 0, stderr: '' });

    const refused = capture('mouse-emu', '--script', 'absent.txt');
    expect(await refused.done).toMatchObject({ code: 3, stderr: expect.stringContaining('absent.txt') });
    expect(await devcapFields(refused.trace, ['frame.number'])).toEqual([]);
  });

  it('waits for a Wireshark that has stalled, and loses nothing', async () => {
    const flood = capture('veth-emu', '--seed', '7', '--start-time', '1700000000', '--speed', '0');
    await flood.holds();
    await flood.stall('fifo');
    // A pause of no length has the toolbar show the count, which must come to rest.
    const blink = [1, 0].map((on) => ({
      control: CONTROLS.pause.number,
      command: ControlCommand.set,
      payload: Buffer.of(on),
    }));
    const counts = () => flood.toolbar().match(/devcap: .*; paused/g) ?? [];
    await until(async () => {
      await flood.send(...blink);
      return counts().length > 10 && counts().at(-10) === counts().at(-1);
    });
    await flood.stall();
    const stalledAt = statSync(flood.trace).size;
    await until(() => statSync(flood.trace).size > stalledAt + 10e6);
    await flood.stall('fifo');
    expect(await flood.leave()).toMatchObject({ code: 0, stderr: '' });
    const fields = ['-Y', 'ip', '-T', 'fields', '-e', 'frame.time_epoch', '-e', 'frame.len'];
    const got = (await devcap('filter', '-r', flood.trace, ...fields)).stdout;
    const count = `${got.split('\n').length - 1}`;
    expect(got === (await devcap('capture', 'veth-emu', ...SEEDED, '-c', count, ...fields)).stdout).toBe(true);
  });

  it('captures over ssh with passwords and sudo, and Stop ends the far tcpdump', async () => {
    const args = ['--host', 'dev@far', '--sudo', '--sudo-password', hosts.password, '--password'];
    const running = capture('ssh', '--extcap-capture-filter', 'udp&&len>10', ...args, password);
    await until(() => running.toolbar().includes('Capturing'));
    await sendFromFar('over ssh');
    await running.holds('over ssh');
    expect(`${await hosts.running('far')}`).toContain('tcpdump');
    expect((await running.stop()).stderr).toBe('');
    await allEnd();

    expect((await capture('ssh', ...args, 'wrong').done).stderr).toContain('the login was refused (password)');
    const far = ['capture', 'ssh', '--host', 'far', '--run', 'mouse-emu --speed 0', '-c', '5', '-q'];
    const { code, stdout } = await windows.run([...NODE_DEVCAP, ...far], { DEVCAP_SSH_PASSWORD: password });
    expect([code, stdout.split('\n').length]).toEqual([0, 6]);
  });

  it('asks in a console for a host key and a password, and ends well on Ctrl-C', async () => {
    const args = ['capture', 'ssh', '--host', 'far', '-f', 'udp', '-w', 'é.pcapng', '-P'];
    const user = windows.console([...NODE_DEVCAP, ...args], { NEW_HOST: '1' });
    await user.shows('(yes/no)?');
    user.type('yes\r');
    await user.shows('password:');
    user.type(`${password}\r`);
    await until(async () => `${await hosts.running('far')}`.includes('tcpdump'));
    await until(async () => (await sendFromFar('hello')) || user.screen().includes('→'));
    user.type('\x03');
    expect((await user.done).code).toBe(0);
    expect(user.screen()).not.toContain('%PATH%');
    expect((await devcapFields(windows.path('é.pcapng'), ['udp.dstport']))[0]).toEqual(['9']);
    await allEnd();
  });

  it.each(['break', 'close'])("ends well on a console's %s event", async (event) => {
    const command = [...NODE_DEVCAP, 'capture', 'ssh', '--host', 'far', '-w', `${event}.pcapng`];
    const { stdout, stderr } = await windows.run(['node', 'C:/lab/console-event.cjs', event, ...command], {
      DEVCAP_SSH_PASSWORD: password,
    });
    expect([stdout, stderr]).toEqual(['0\n', expect.stringMatching(/frames? captured, 0 dropped/)]);
    await allEnd();
  });

  it('follows pods, names addresses, and leaves no kubectl after Stop', async () => {
    const running = capture('kube', '--selector', 'app=web', '--follow', '--extcap-capture-filter', 'udp');
    await until(async () => (await sendFromFar('in a pod')) || readFileSync(running.trace).includes('in a pod'));
    await running.holds('db.shop.svc');
    await until(async () => (await windows.running(/kubectl-child/)).length === 3);
    expect((await running.stop()).stderr).toBe('');
    await allEnd();
  });

  it('takes wildcards, NUL, accents and CRLF', async () => {
    const count = async (...args: string[]) => (await windows.devcap('filter', '--count', ...args)).stdout;
    expect(await count('-r', String.raw`Été 1\*.pcapng`)).toBe('600\n');
    expect(await count(String.raw`C:\work\é*\t??.*`, 'eth')).toBe('300\n');
    expect(await count('-r', 'Été 1/one.pcapng', '-w', 'NUL')).toBe('300\n');
    expect((await windows.devcap('capture', 'veth-emu', '-c', '1', '-w', 'NUL', '-b', 'packets:1')).code).toBe(2);
    windows.write('my.rules', '\ufeff# rules\r\nframes: count 300..300 eth\r\nnone: none eth\r\n');
    const checked = await windows.devcap('check', 'my.rules', String.raw`Été 1\*`, '--junit', 'nul');
    expect([checked.code, checked.stdout.match(/(one|two)\.PCAPNG/g)]).toEqual([1, ['one.PCAPNG', 'two.PCAPNG']]);
    expect(readdirSync(windows.path('')).filter((name) => /nul/i.test(name))).toEqual([]);

    const refusal = async (...args: string[]) => (await windows.devcap('filter', ...args)).stderr;
    expect(await refusal('-r', 'Été 1/*', '-w', 'C:12:30.pcap')).toContain('allows no :');
    expect(await refusal('-r', 'C:*.rules')).toContain('my.rules is text');
    expect(await refusal('-r', 'Été 1/*', '-w', 'Été 1')).toContain('it is a folder');
    expect(await refusal('-r', '*.none')).toContain('cannot read *.none: no such file');
    expect(await refusal('-r', 'Été 1/*', '-w', String.raw`c:\WORK\été 1\TWO.pcapng`)).toContain('its own input');
    expect(await refusal('-r', 'Été 1/*', '-w', String.raw`\\.\pipe\none`)).toContain('makes this pipe');
    expect((await windows.cmd(`${IN_CMD} filter -r idle.txt -Y 'tcp.port == 80'`)).stderr).toContain('double quotes');
    await windows.devcap(
      'capture',
      'veth-emu',
      ...SEEDED,
      '-c',
      '50',
      '-b',
      'packets:10',
      '-b',
      'files:2',
      '-w',
      'ring.pcap',
    );
    expect(await count('ring_*')).toBe('20\n');
  });

  it('reads and writes pipes, and does not wait for their other ends', async () => {
    windows.write('pipes.cjs', PIPES);
    expect(await windows.run(['node', 'pipes.cjs', NODE_DEVCAP[1]])).toMatchObject({
      stdout: '5\n0 0\n300\n0 0\n',
      stderr: '',
    });
  });

  it('has the library', async () => {
    const script = `import { openTrace } from 'file:///C:/Program Files/devcap/dist/index.js';
      console.log(await openTrace(new URL('file:///C:/work/Été 1/one.PCAPNG')).count('eth'));`;
    expect(await windows.run(['node', '--input-type=module', '-e', script])).toMatchObject({ stdout: '300\n' });
  });

  it('starts a capture from the library, and stops it in good order without a signal', async () => {
    const script = `import { startCapture } from 'file:///C:/Program Files/devcap/dist/index.js';
      const counted = await startCapture('veth-emu', { speed: 0, count: 3000 });
      const endless = await startCapture('mouse-emu', { listen: 0, onWarning() {} });
      await endless.stop();
      console.log(await (await counted.wait()).count(), new URL(endless.port).hostname, endless.exitCode);
      await startCapture('veth-emu', { sped: 0 }).catch(({ name }) => console.log(name));`;
    expect(await windows.run(['node', '--input-type=module', '-e', script])).toMatchObject({
      stdout: expect.stringMatching(/^3000 127.0.0.1 0\r?\nUsageError/),
    });
  });

  it('replays in a console, and takes its keys', async () => {
    await windows.devcap('capture', 'tty-emu', ...SEEDED, '-c', '900', '-w', 'tty.pcapng');
    const screen = await devcap('replay', windows.path('tty.pcapng'), '--screen');
    expect((await windows.devcap('replay', 'tty.p*', '--screen')).stdout).toBe(screen.stdout);
    for (const [key, code] of [
      ['q', 0],
      ['\x03', 130],
    ] as const) {
      const user = windows.console([...NODE_DEVCAP, 'replay', 'tty.pcapng']);
      await user.shows('$');
      user.type(key);
      expect((await user.done).code).toBe(code);
    }
  });

  it('hands runs to the tshark.exe in its usual folder', async () => {
    const args = ['-Y', 'tcp.window_size_scalefactor || dns', '-T', 'csv', '-e', 'frame.number', '-e', '_ws.col.Info'];
    const here = await devcap('filter', '--engine', 'tshark', '-r', windows.path('Été 1/one.PCAPNG'), ...args);
    const there = await windows.devcap('filter', '--engine', 'tshark', '-r', 'Été 1/one.PCAPNG', ...args);
    expect(here.stdout).toContain('Standard query');
    expect(there).toMatchObject({ code: 0, stdout: here.stdout });
    await windows.devcap('capture', 'mouse-emu', ...SEEDED, '-c', '20', '-w', 'mouse.pcapng');
    windows.write('mouse.rules', 'decoded: count 40..40 sermouse\r\n');
    const checked = await windows.devcap(
      'check',
      '--engine',
      'tshark',
      'mouse.rules',
      '--join',
      'mouse.pcapng',
      'mouse.p*',
    );
    expect(checked).toMatchObject({ code: 0, stdout: expect.stringMatching(/ok +decoded/), stderr: '' });
  });

  it('offers a COM port to pyserial, follows it when it is unplugged, and hears a mouse on another', async () => {
    const { box } = windows;
    const plug = async (number: number, device: string) => {
      const pid = await box.daemon('socat', ['socat', `pty,link=/run/com${number},raw,echo=0`, device]);
      await box.until(`test -e /run/com${number}`);
      await windows.addComPort(number, `/run/com${number}`);
      return pid;
    };
    const port = ['--device', '\\\\.\\COM10', '--listen', '7000', '--follow', '--framing', 'line'];
    const tap = windows.start([...NODE_DEVCAP, 'capture', 'serial', ...port, '-Y', 'serial.dir == 1', '-c', '2']);
    const exchange = `import serial
port = serial.serial_for_url('rfc2217://127.0.0.1:7000?timeout=60', 57600, parity='E', stopbits=2)
port.write(b'\\xff\\r\\0\\n'); assert port.read(4) == b'\\xff\\r\\0\\n'`;
    for (const round of [1, 2]) {
      await until(() => tap.stderr().split('waiting for').length > round);
      const pid = await plug(10, 'exec:cat');
      await until(() => tap.stderr().split('is plugged in').length > round);
      await box.sh('/usr/bin/python3 -c "$1"', exchange);
      expect(await box.sh('stty -a -F /run/com10')).toMatch(/speed 57600 /);
      await box.sh(`kill ${pid}`);
    }
    expect(await tap.done).toMatchObject({ code: 0, stdout: expect.stringMatching(/(4 bytes: ff 0d 00 0a.*){2}/s) });

    box.write('/run/mouse.sh', "while printf '\\100\\5\\3'; do sleep 0.3; done");
    await plug(3, 'exec:sh /run/mouse.sh');
    const moves = await windows.devcap('capture', 'mouse', 'com3', '-Y', 'sermouse.dx == 5', '-c', '1');
    expect(moves).toMatchObject({ code: 0, stdout: expect.stringContaining('dx=5 dy=3') });
    const missing = await windows.devcap('capture', 'serial', '--device', 'COM77');
    expect(missing).toMatchObject({ code: 3, stderr: expect.stringContaining('there is no such port') });
  }, 240_000);
});
