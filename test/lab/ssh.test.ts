import { readFileSync } from 'node:fs';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { lacks } from '../support/needs.ts';
import { fieldArgs, ROOT, until } from '../support/run.ts';
import { Box } from './support/box.ts';
import { SET_UP_MS } from './support/cache.ts';
import { ENGINE_NEEDS, engineLayers, IMAGE, startDocker, startPodman } from './support/engines.ts';
import { startCapture } from './support/far-capture.ts';
import { Hosts, NEAR_ADDRESS, SSHD_NEEDS, sshdLayer } from './support/sshd.ts';

/** Sends datagrams to each address in turn. */
const SEND = `
  const [port, count, ...addresses] = process.argv.slice(1);
  const socket = require('dgram').createSocket('udp4');
  const send = (index) => index < count
    ? socket.send(String(index), port, addresses[index % addresses.length], () => send(index + 1))
    : socket.close();
  send(0);`;
const BUSYBOX_ROOT = `
  mkdir /var/lib/small; cd /var/lib/small
  tar -xOf /usr/share/images/tcpdump.tar layer.tar | tar -x
  cp -a /dev/null dev/`;

describe.skipIf(lacks(...SSHD_NEEDS, ...ENGINE_NEEDS, 'tshark', 'tmux', 'socat'))('the ssh source', () => {
  let box: Box;
  let hosts: Hosts;
  let traces = 0;

  const start = (args: string[], env: string[] = []) =>
    startCapture(box, [...hosts.ann, ...env, 'devcap', 'capture', 'ssh', ...args]);

  /** Resolves once it captures on as many hosts as it names. */
  async function record(args: string[], env: string[] = []) {
    const capture = start([...args, '-w', `/home/ann/${traces++}.pcapng`], env);
    await capture.says(/capturing on/, args.filter((word) => word === '--host').length);
    return capture;
  }

  const send = (port: number, count: number, ...names: string[]) =>
    box.sh('node -e "$@"', SEND, `${port}`, `${count}`, ...names.map((name) => hosts.address(name)));
  const isIdle = (name: string) =>
    expect.poll(() => hosts.running(name), { timeout: 30_000, interval: 200 }).toEqual([]);
  const withPassword = (name = 'SSH', password = hosts.password) => [`DEVCAP_${name}_PASSWORD=${password}`];

  beforeAll(async () => {
    box = await Box.create(sshdLayer(), ...engineLayers());
    hosts = await Hosts.create(box);
    const hide = (tool: string) => `mount --bind /dev/null $(command -v ${tool})\n`;
    for (const name of ['web1', 'web2', 'web3']) await hosts.add(name);
    await hosts.add('small', { setUp: BUSYBOX_ROOT, config: 'ChrootDirectory /var/lib/small' });
    await hosts.add('shark', { setUp: hide('tcpdump') });
    await hosts.add('bare', { setUp: `${hide('tcpdump')}${hide('dumpcap')}${hide('sudo')}` });
    await hosts.add('strict', {
      setUp: `${hide('dumpcap')}install -m 750 /usr/bin/tcpdump /var/lib/; mount --bind /var/lib/tcpdump /usr/bin/tcpdump`,
    });
    box.write('/var/lib/banner', 'For staff only\n');
    await hosts.add('closed', { config: 'Banner /var/lib/banner\nForceCommand echo Log in as ubuntu; echo Bye >&2' });
    await hosts.add('proxied', { config: 'ForceCommand SSH_CONNECTION="127.0.0.1 4000 127.0.0.1 2222" exec sh' });
    await hosts.add('mapped', {
      config: 'ForceCommand set -- $SSH_CONNECTION; SSH_CONNECTION="::ffff:$1 $2 ::ffff:$3 $4" exec sh',
    });
    await hosts.add('chatty', {
      config: 'ForceCommand echo Welcome; printf "no end of line" >&2; bash -c "$SSH_ORIGINAL_COMMAND"',
    });
    box.write('/var/lib/date', '#!/bin/sh\nexec /var/lib/real/date -d "+1 hour" "$@"\n');
    await box.sh('chmod +x /var/lib/date; mkdir /var/lib/real; cp /usr/bin/date /var/lib/real/');
    await hosts.add('early', { setUp: 'mount --bind /var/lib/date /usr/bin/date' });
  }, SET_UP_MS);
  afterAll(() => box?.close());

  it('merges two hosts in time order through sudo, and loses no frame at Ctrl-C', async () => {
    const args = ['--host', 'ops@web1', '--host', 'dev@web2', '--device', 'eth0', '--sudo', '-f', 'port 53'];
    const capture = await record(args, withPassword('SUDO'));
    await send(54, 2, 'web1', 'web2');
    await send(53, 2000, 'web1', 'web2');
    const { code, stderr } = await capture.stop();
    expect([code, stderr.split('\n').at(-2)]).toEqual([0, 'devcap: 2000 frames captured, 0 dropped']);
    const names = await capture.fields('frame.interface_name');
    expect(names.flat()).toEqual(Array.from({ length: 2000 }, (_, index) => `web${1 + (index % 2)}/eth0`));
    expect(await capture.about()).toMatch(/Clock offset [+-]\d\.\d{3} s, give or take .* not corrected/);
    for (const name of ['web1', 'web2']) expect(await hosts.running(name)).toEqual([]);
  });

  it.each([
    ['BusyBox', 'small', 'tcpdump', []],
    ['only dumpcap', 'shark', 'dumpcap', []],
    ['only dumpcap, through sudo', 'dev@shark', 'dumpcap', ['--sudo']],
    ['a tcpdump that only root may run', 'ops@strict', 'tcpdump', ['--sudo']],
    ['bash and a start-up file that prints', 'chatty', 'tcpdump', ['--immediate']],
  ])('captures on a host with %s', async (_, host, tool, flags) => {
    const name = host.replace(/.*@/, '');
    const capture = await record(['--host', host, '-f', 'udp', ...flags], withPassword());
    await send(9, 5, name);
    const { code, stderr } = await capture.stop();
    expect([code, stderr]).toEqual([
      0,
      `devcap: capturing on ${name}/any, with ${tool}\ndevcap: 5 frames captured, 0 dropped\n`,
    ]);
    expect(await hosts.running(name)).toEqual([]);
  });

  it("runs the guide's example", async () => {
    const [, command] = /^\$ (.*)/m.exec(readFileSync(`${ROOT}docs/guides/ssh.md`, 'utf8')) ?? [];
    const capture = startCapture(box, [...hosts.ann, 'sh', '-c', `exec ${command}`]);
    await capture.says(/capturing on web\d\/eth0, with tcpdump/, 2);
    await box.sh('ping -c 1 "$1"; ping -c 1 "$2"', hosts.address('web2'), hosts.address('web1'));
    const { code, stdout } = await capture.done;
    expect([code, stdout.match(/request|reply/g)]).toEqual([0, ['request', 'reply', 'request', 'reply']]);
  });

  it('takes a signal that comes twice for one stop', async () => {
    const capture = await record(['--host', 'web1', '-f', 'udp']);
    // A signal that is still pending would swallow the second.
    const script = `node -e "$1" 9 5 "$2"; pid=$(pgrep -u ann -x node); kill -INT $pid
      while grep -q '^ShdPnd:.*2$' /proc/$pid/status; do :; done; kill -INT $pid`;
    await box.sh(script, SEND, hosts.address('web1'));
    expect(await capture.done).toMatchObject({ code: 0, stderr: expect.stringContaining('5 frames captured') });
  });

  it.each(['web1', 'mapped'])('leaves its own connection to %s out, but no other', async (host) => {
    const capture = await record(['--host', host, '-f', 'tcp']);
    const port = (await box.sh(`echo 'echo $SSH_CLIENT' | "$@" ssh ${host} sh`, ...hosts.ann)).split(' ')[1];
    await capture.stop();
    expect(new Set((await capture.fields('tcp.srcport')).flat())).toEqual(new Set(['22', port]));
  });

  it.each(['--sudo', '--immediate'])('stops when a proxy hides its own connection, with %s', async (flag) => {
    const { code, stderr } = await start(
      ['--host', 'proxied', '--sudo', flag, '-w', '/home/ann/fed.pcapng'],
      withPassword(),
    ).done;
    expect([code, stderr]).toEqual([3, expect.stringMatching(/records its own connection.* -f "not tcp port 22"\n/)]);
  });

  it.each(['any', 'eth0'])('gives the frames of %s a direction', async (device) => {
    const capture = await record(['--host', 'web1', '--sudo', '--device', device, '-f', 'udp or icmp'], withPassword());
    await send(9, 1, 'web1');
    await capture.stop();
    expect(await capture.fields('_ws.col.Protocol', 'frame.packet_flags_direction')).toEqual([
      ['UDP', '0x00000001'],
      ['ICMP', '0x00000002'],
    ]);
  });

  it('does not feed on itself when one host has two names', async () => {
    const capture = await record([
      '--host',
      'web1',
      '--host',
      `root@${hosts.address('web1')}`,
      '-f',
      'not arp and not icmp',
    ]);
    await send(9, 1, 'web1');
    expect((await capture.stop()).stderr).toContain('2 frames captured');
  });

  it('counts what the far kernel drops while the reader is stalled, and rotates', async () => {
    const args = ['--host', 'web1', '--device', 'eth0', '--buffer-size', '1', '-f', 'udp', '-b', 'packets:20000'];
    const capture = await record(args);
    capture.signal('SIGSTOP');
    await box.sh('head -c 100000000 /dev/zero | socat -u -b 1000 - UDP-SENDTO:$1:9', hosts.address('web1'));
    // nsenter stops when its child does, and passes this on.
    capture.child.kill('SIGCONT');
    const [, captured, dropped] = /(\d+) frames captured, (\d+) dropped/.exec((await capture.stop()).stderr) ?? [];
    expect(Number(dropped)).toBeGreaterThan(50_000);
    expect(Number(captured) + Number(dropped)).toBeGreaterThanOrEqual(100_000);
    const files = capture.trace.replace('.pcapng', '_*');
    expect(await box.sh(`cat ${files} | devcap filter -r - --count`)).toBe(`${captured}\n`);
    expect((await capture.done).stderr).toContain('only the last file records them');
    expect(
      await box.sh(`tshark -r "$(ls ${files} | tail -1)" -X read_format:'MIME Files Format' -V | grep -i 'dropped'`),
    ).toContain(dropped);
  });

  it.each([
    [
      'web1',
      ['--device', 'eth0', '-f', 'port 7'],
      /web1\/eth0 carried \d+ frames, but none that passed the capture filter "port 7"/,
    ],
    ['small', ['-f', 'port 7'], /small\/any was idle, or carried none that passed/],
    ['web1', ['--device', 'lo'], /web1\/lo was idle; --device could have taken \d+ frames on web1\/eth0/],
  ])('says why %s gave no frames for %j', async (name, args, cause) => {
    const capture = await record(['--host', name, ...args]);
    await send(9, 3, name);
    expect((await capture.stop()).stderr).toMatch(cause);
  });

  it('puts a far bridge into promiscuous mode, unless -p is given', async () => {
    await box.sh('ip -n web3 link add br0 up type bridge');
    const promiscuity = async () => /promiscuity (\d)/.exec(await box.sh('ip -n web3 -d link show br0'))[1];
    const seen = [];
    for (const flags of [[], ['-p']]) {
      const capture = await record(['--host', 'web3', '--device', 'br0', ...flags]);
      seen.push(await promiscuity());
      await capture.stop();
    }
    await box.sh('ip -n web3 link delete br0');
    expect(seen).toEqual(['1', '0']);
  });

  it('applies -Y and -c, and prints', async () => {
    const capture = start([
      '--host',
      'web1',
      '-Y',
      'udp.dstport == 7',
      '-c',
      '1',
      ...fieldArgs(['ip.src', 'udp.dstport']),
    ]);
    await capture.says(/capturing on/);
    for (const port of [6, 7]) await send(port, 1, 'web1');
    expect(await capture.done).toMatchObject({ code: 0, stdout: `${NEAR_ADDRESS}\t7\n` });
    await isIdle('web1');
  });

  it('leaves nothing running, here or there, after kill -9', async () => {
    const capture = await record(['--host', 'ops@web1', '--host', 'small', '--sudo', '-f', 'port 1']);
    expect((await hosts.running('web1')).join()).toContain('tcpdump');
    capture.signal('SIGKILL');
    await Promise.all([isIdle('web1'), isIdle('small'), box.until('! pgrep -u ann')]);
  });

  it('goes on past a cut link, leaves nothing behind it, and reconnects under --follow', async () => {
    const args = ['--host', 'web1', '--host', 'ops@web2', '--sudo', '--device', 'eth0', '-f', 'udp'];
    const following = await record([...args, '--follow']);
    const plain = start([...args, ...fieldArgs(['frame.interface_name'])]);
    await plain.says(/capturing on/, 2);
    await hosts.cut('web2');
    // Enough to fill the far pipe, so that tcpdump is stuck in a write.
    await box.sh('head -c 5000000 /dev/zero | socat -u -b 1000 - UDP-SENDTO:$1:9', hosts.address('web2'));
    await send(9, 1, 'web1');
    await until(() => plain.stdout() === 'web1/eth0\n');
    expect(plain.stderr()).not.toContain('lost');
    await Promise.all([isIdle('web2'), following.says(/web2: lost: no answer/), plain.says(/web2: lost: no answer/)]);
    await hosts.cut('web2', false);
    await following.says(/web2: reconnected/);
    await send(9, 1, 'web2');
    expect((await Promise.all([following.stop(), plain.stop()])).map(({ code }) => code)).toEqual([0, 3]);
    const frames = await following.fields('frame.interface_name', 'frame.comment');
    expect(frames.map(([name]) => name)).toEqual(['web1/eth0', 'web2/eth0']);
    expect(frames[1][1]).toMatch(/web2: reconnected; nothing was captured from 20\S+ to 20\S+/);
    expect(await following.about()).toMatch(/Number of interfaces in file: 2/);
  });

  it('starts without a host that does not answer, and can be stopped while it waits for one', async () => {
    await hosts.cut('web3');
    const [both, alone] = [start(['--host', 'web3', '--host', 'web1', '-f', 'udp']), start(['--host', 'web3'])];
    await both.says(/capturing on web1/);
    await box.until('[ $(pgrep -u ann -fc "^ssh .* web3") = 2 ]');
    expect(await both.stop()).toMatchObject({
      code: 3,
      stderr: expect.stringContaining('warning: web3: stopped before its capture had begun'),
    });
    expect(await alone.stop()).toMatchObject({
      code: 3,
      stderr: 'devcap: stopped before the capture on web3 had begun\n',
    });
    await box.until('! pgrep -u ann');
    await hosts.cut('web3', false);
  });

  it('warns of a far clock that is off, and corrects it on request', async () => {
    const args = ['--host', 'early', '-f', 'udp'];
    const captures = [await record(args), await record([...args, '--correct-clocks'])];
    await send(9, 1, 'early');
    const [{ stderr }] = await Promise.all(captures.map((capture) => capture.stop()));
    expect(stderr).toMatch(/its clock is (3600|3599)\.\d s ahead/);
    const [kept, shifted] = await Promise.all(captures.map((capture) => capture.fields('frame.time_epoch')));
    expect(Number(kept[0][0]) - Number(shifted[0][0])).toBeCloseTo(3600, -1);
  });

  it('captures in a far container, also after it restarts', async () => {
    await startDocker(box, '--iptables=false');
    await box.sh('docker run -d --stop-timeout 0 --name db "$1"', IMAGE);
    const ping = () => box.sh('docker exec db ping -c 1 127.0.0.1');
    const capture = await record(
      ['--host', 'dev@web1', '--container', 'db', '--sudo', '--follow', '-f', 'icmp'],
      withPassword(),
    );
    await ping();
    await box.sh('docker restart db');
    await capture.says(/reconnected/);
    await ping();
    expect((await capture.stop()).stderr).toContain('lost: the container has stopped');
    const asRoot = await record(['--host', 'web1', '--container', 'db']);
    await ping();
    await asRoot.stop();
    expect((await asRoot.fields('icmp.type')).flat().filter(Boolean)).toEqual(['8', '0']);
    await isIdle('web1');
    expect((await capture.fields('frame.interface_name')).flat()).toEqual(Array(4).fill('web1/db/any'));
    await box.sh('docker run -d --stop-timeout 0 --name cache "$1"', IMAGE);
    const several = await record('--host web1 --container db --container cache --device lo --device eth0'.split(' '));
    await several.says(/capturing on/, 4);
    await box.sh('docker exec cache ping -c 1 127.0.0.1');
    const { stderr } = await several.stop();
    expect(stderr.match(/(?<=capturing on web1.)[^,]+/g)?.sort()).toEqual([
      'cache/eth0',
      'cache/lo',
      'db/eth0',
      'db/lo',
    ]);
    expect((await several.fields('icmp.type', 'frame.interface_name')).filter(([type]) => type)).toEqual([
      ['8', 'web1/cache/lo'],
      ['0', 'web1/cache/lo'],
    ]);
    for (const [host, container, message] of [
      ['dev@web1', 'db', 'may not use the container engine; add --sudo'],
      ['web1', '--help', 'no such container'],
    ]) {
      expect((await start(['--host', host, `--container=${container}`]).done).stderr).toContain(message);
    }
  });

  it("captures in a user's rootless container, without sudo", async () => {
    const podman = await startPodman(box, await box.addUser('pat'));
    await box.sh('"$@"', ...podman, 'run', '-d', '--name=mine', IMAGE);
    await hosts.add('desk', {
      config: 'ForceCommand XDG_RUNTIME_DIR=/run/user/$(id -u) sh -c "$SSH_ORIGINAL_COMMAND"',
    });
    const capture = await record(['--host', 'pat@desk', '--container', 'mine', '-f', 'tcp']);
    await box.sh('"$@" || true', ...podman, 'exec', 'mine', 'nc', '127.0.0.1', '9');
    expect((await capture.stop()).stderr).toContain('2 frames captured');
  });

  it("runs a far devcap's source", async () => {
    await box.daemon('socat', ['socat', 'pty,raw,echo=0,link=/dev/ttyUSB0', 'pty,raw,echo=0,link=/dev/board']);
    await box.until('test -e /dev/board');
    const capture = await record(['--host', 'web3', '--run', 'serial --device /dev/ttyUSB0 --baud 9600']);
    await box.sh('echo booting >/dev/board');
    await box.until('devcap filter -r "$1" -Y \'frame contains "booting"\' | grep .', capture.trace);
    expect((await capture.stop()).code).toBe(0);
    expect((await capture.fields('frame.interface_name'))[0]).toEqual(['web3/ttyUSB0']);
    expect(await hosts.running('web3')).toEqual([]);
  });

  it('ends with a far source that ends, and keeps its frames as they were', async () => {
    const run = 'veth-emu --seed 1 --start-time 1000 --speed 0 -c 500';
    const fields = fieldArgs(['frame.time_epoch', 'frame.len']);
    const { code, stdout } = await start(['--host', 'web3', '--run', run, ...fields]).done;
    expect([code, stdout]).toEqual([0, await box.sh(`devcap capture ${run} -q "$@"`, ...fields)]);
  });

  it.each([
    [['--host', 'bare'], 3, 'bare: neither tcpdump nor dumpcap is installed there; install the package tcpdump'],
    [['--host', 'dev@bare', '--sudo'], 3, 'sudo is not installed'],
    [['--host', 'dev@web1'], 3, 'may not capture, which takes root or CAP_NET_RAW; add --sudo'],
    [['--host', 'dev@strict'], 3, 'may not capture'],
    [['--host', 'closed', '-q'], 3, 'Log in as ubuntu'],
    [['--host', 'dev@shark'], 3, 'may not capture'],
    [['--host', 'dev@web1', '--sudo', '--follow'], 3, 'sudo wants a password'],
    [['--host', 'keyless@web1', '--follow'], 3, 'the login was refused'],
    [['--host', 'web1', '--device', 'eth9', '--follow'], 3, 'there is no such device'],
    [['--host', 'shark', '--device', 'eth9'], 3, 'there is no such device'],
    [['--host', 'web1', '-f', 'prot 53'], 2, 'bad capture filter'],
    [['--host', 'shark', '-f', 'prot 53'], 2, 'bad capture filter'],
    [['--host', 'small', '--run', 'serial'], 3, '--run needs devcap there'],
    [['--host', 'web1', '--run', 'serial --device /dev/null --baud fast'], 2, 'web1: --baud must be'],
    [['--host', `ssh://${NEAR_ADDRESS}:1`], 3, 'Connection refused'],
  ])('says why %j cannot capture', async (args, code, message) => {
    const result = await start([...args, '-w', '/home/ann/none.pcapng']).done;
    expect(result).toMatchObject({ code, stderr: expect.stringContaining(message) });
    expect(result.stderr.split('\n')).toHaveLength(2);
    await box.sh('test ! -e /home/ann/none.pcapng');
  });

  it("shows a server's banner, which is no warning", async () => {
    expect((await start(['--host', 'closed']).done).stderr).toMatch(/^devcap: closed: For staff only\n/);
  });

  it('says that it needs ssh', async () => {
    const script = 'mount --bind /dev/null "$(command -v ssh)"; devcap capture ssh --host web1 --follow';
    expect(await box.run(['unshare', '--mount', 'sh', '-c', script])).toMatchObject({
      code: 3,
      stderr: expect.stringContaining('cannot run ssh'),
    });
  });

  it('tries a wrong password once, even under --follow', async () => {
    const [login, sudo] = await Promise.all([
      start(['--host', 'keyless@web3', '--follow'], withPassword('SSH', 'wrong')).done,
      start(['--host', 'dev@web3', '--sudo', '--follow'], withPassword('SUDO', 'wrong')).done,
    ]);
    expect([login.code, login.stderr]).toEqual([3, expect.stringContaining('the login was refused')]);
    expect([sudo.code, sudo.stderr]).toEqual([3, 'devcap: web3: the password for sudo is wrong\n']);
    expect(box.read('/var/log/sshd-web3.log').match(/Failed password/g)).toHaveLength(1);
  });

  it.each([
    ['ask', 'changed', 'its host key has changed'],
    ['no', 'changed', 'its host key has changed'],
    ['ask', 'unknown', 'its host key is not known'],
  ])('with StrictHostKeyChecking %s, refuses a host key that is %s', async (checking, state, message) => {
    const otherKey = box.read('/home/ann/.ssh/id_ed25519.pub');
    box.write('/var/tmp/known', state === 'changed' ? `${hosts.address('web1')} ${otherKey}` : '');
    box.write(
      '/var/tmp/config',
      `StrictHostKeyChecking ${checking}\nUserKnownHostsFile /var/tmp/known\nLogLevel QUIET\n`,
    );
    const args = ['--host', `root@${hosts.address('web1')}`, '--ssh-config', '/var/tmp/config', '--follow'];
    expect(await start(args, withPassword('SSH', 'yes')).done).toMatchObject({
      code: 3,
      stderr: expect.stringContaining(message),
    });
    await isIdle('web1');
  });

  it("goes through the config's jump host, whatever terminal, command or tunnel the config asks for", async () => {
    const entry = `Host inner\n HostName ${hosts.address('web2')}\n User root\n ProxyJump web1\n RequestTTY force\n RemoteCommand top\n`;
    const tunnel = `SessionType none\nStdinNull yes\nForkAfterAuthentication yes\nPermitLocalCommand yes\nLocalCommand sleep 99
      LocalForward 192.0.2.99:1 localhost:1\nExitOnForwardFailure yes\n`;
    await box.sh('printf %s "$1" >>/home/ann/.ssh/config', entry + tunnel);
    const capture = await record(['--host', 'inner', '-f', 'not arp and not icmp']);
    await send(9, 3, 'web2');
    expect((await capture.stop()).stderr).toContain('3 frames captured');
  });

  it('keeps names as text', async () => {
    const text = `a'; touch /var/tmp/ran; '"$(touch /var/tmp/ran)"\`touch /var/tmp/ran\`\ntouch /var/tmp/ran`;
    const cases = [
      ['--device', text.split('\n')[0]],
      ['--container', text],
      ['-f', text],
      ['-f', '-w /var/tmp/ran'],
      ['--run', 'serial --device $(touch /var/tmp/ran) ; touch /var/tmp/ran'],
    ];
    for (const [flag, value] of cases) {
      const { stderr } = await start([
        '--host',
        'web1',
        flag === '-f' ? flag : `${flag}=${value}`,
        ...(flag === '-f' ? [` ${value}`] : []),
      ]).done;
      expect(stderr).toMatch(/^devcap: web1/);
    }
    await box.sh('test ! -e /var/tmp/ran');
  });

  it('asks on the terminal, without echo, for a host key and each password', async () => {
    const tmux = (...args: string[]) => box.sh('"$@"', ...hosts.ann, 'tmux', ...args);
    const screen = () => tmux('capture-pane', '-pJ');
    const answer = async (question: string, text: string) => {
      await until(async () => (await screen()).includes(question), question);
      await tmux('send-keys', '-l', `${text}\r`);
    };
    box.write('/var/tmp/config', 'UserKnownHostsFile /home/ann/new-hosts\n');
    const command = `devcap capture ssh --ssh-config /var/tmp/config --host keyless@${hosts.address('web1')} --sudo -f udp`;
    await tmux('new-session', '-d', `trap : INT; ${command}; echo "exit $? $(stty -a | grep -ow -- '-*echo')"; read _`);
    await answer('(yes/no', 'yes');
    await answer("'s password:", hosts.password);
    await answer('[sudo] password', hosts.password);
    await until(async () => (await screen()).includes('capturing on'));
    await send(9, 1, 'web1');
    await tmux('send-keys', 'C-c');
    await until(async () => /exit \d/.test(await screen()));
    expect(await screen()).toMatch(/1 frame captured, 0 dropped\nexit 0 echo/);
    expect(await screen()).not.toContain(hosts.password.slice(0, 12));
    await tmux('kill-server');
  });

  it("works from Wireshark's dialog, and leaves its password in no process list, log or trace", async () => {
    const extcap = [...hosts.ann, 'devcap', '--extcap-interface', 'devcap-ssh'];
    expect(await box.sh('"$@" --extcap-config', ...extcap)).toMatch(
      /^value \{arg=\d\}\{value=web2\}\{display=web2\}\{enabled=true\}/m,
    );
    await box.sh('"$@" mkfifo /home/ann/fifo', ...hosts.ann);
    const reader = box.sh('cat /home/ann/fifo >/var/tmp/dialog.pcapng');
    const dialog = ['--host', 'web1', '--host-other', 'keyless@web2', '--sudo', '--password', hosts.password];
    const capture = box.start([
      ...extcap,
      '--capture',
      '--fifo',
      '/home/ann/fifo',
      '--extcap-capture-filter',
      'udp',
      ...dialog,
    ]);
    await box.until('grep -q web1/any "$1" && grep -q web2/any "$1"', '/var/tmp/dialog.pcapng');
    box.write('/var/tmp/secret', hosts.password.slice(0, 12));
    expect(readFileSync(`/proc/${capture.pid()}/cmdline`, 'utf8')).toMatch(/^devcap\0*$/);
    expect(await box.sh('grep -lsFf /var/tmp/secret /proc/[0-9]*/cmdline /proc/[0-9]*/environ || true')).toBe('');
    await send(9, 2, 'web1', 'web2');
    capture.signal('SIGTERM');
    expect(await capture.done).toMatchObject({ code: 0, stderr: '' });
    await reader;
    expect(await box.sh('tshark -r /var/tmp/dialog.pcapng -T fields -e frame.interface_name')).toBe(
      'web1/any\nweb2/any\n',
    );
    expect(await box.sh('grep -rlsFf /var/tmp/secret -D skip /var/log /home /var/tmp || true')).toBe(
      '/var/tmp/secret\n',
    );
  });
});
