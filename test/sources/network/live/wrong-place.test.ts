import { describe, expect, it } from 'vitest';
import { AS_NOBODY, LAB_NEEDS } from '../../../support/namespaces.ts';
import { lacks } from '../../../support/needs.ts';
import { until } from '../../../support/run.ts';
import { capture, lab, numbered, numberOf, recordDockerContainer, useLab } from './support.ts';

const warnings = (stderr: string) => stderr.match(/(?<=warning: ).*/g) ?? [];
const promiscuity = async (link: string) =>
  Number(/promiscuity (\d+)/.exec(await lab.sh(`ip -d link show ${link}`))[1]);

describe.skipIf(lacks(...LAB_NEEDS, 'dumpcap', 'setcap'))('a bridge', () => {
  useLab();

  async function addBridge() {
    await lab.sh('ip link add br0 type bridge mcast_snooping 0; ip link set br0 up');
    await lab.sh(
      'cp "$(command -v dumpcap)" $1; chmod 755 $1; setcap cap_net_raw,cap_net_admin=eip $1',
      '/run/lab/bin/dumpcap',
    );
    for (const name of ['red', 'blue']) {
      await lab.addPair([name], [`${name}0`]);
      await lab.sh(`ip link set ${name} master br0`);
    }
    await until(async () => (await lab.sh('ip -d link')).split('state forwarding').length === 3);
  }

  it.each([
    ['a ring', []],
    ['dumpcap', AS_NOBODY],
  ])('gives what it forwards through %s, and is as before after kill -9', async (_, user) => {
    await addBridge();
    const running = await capture(['--device', 'br0', '-f', 'len = 64'], user);
    await lab.send(['red0'], numbered(2));
    await running.holds(2);
    expect(await promiscuity('br0')).toBe(1);
    running.signal('SIGKILL');
    expect((await running.ended()).frames.map(numberOf)).toEqual([0, 1]);
    await until(async () => (await promiscuity('br0')) === 0);
  });

  it('is left alone with -p, and other links are unless --promiscuous is given', async () => {
    await addBridge();
    const polite = await capture(['--device', 'br0', '-p']);
    await capture(['--device', 'red0']);
    await capture(['--device', 'blue0', '--promiscuous']);
    expect(await Promise.all(['br0', 'red0', 'blue0'].map(promiscuity))).toEqual([0, 0, 1]);
    await lab.send(['red0'], numbered(1));
    expect(warnings((await polite.stop()).stderr)).toEqual([expect.stringMatching(/^no frames: br0 .*-p hides what/)]);
  });
});

describe.skipIf(lacks(...LAB_NEEDS, 'socat'))('a container', () => {
  useLab();
  let pid: number;
  const send = (to: string) => lab.sh(`echo | nsenter -n -t ${pid} socat -u - UDP-SENDTO:${to}`);

  async function addContainer() {
    pid = await lab.addProcess();
    await lab.addPair(['host'], ['eth0', pid]);
    await lab.ip(pid, 'link', 'set', 'lo', 'up');
    recordDockerContainer('api', pid);
  }

  /** Resolves once its loopback is watched too. */
  async function watching(filter: string) {
    const running = await capture(['--container', 'api', '-f', filter]);
    await until(async () => (await lab.sh(`cat /proc/${pid}/net/packet`)).match(/ 0003 /g)?.length === 2);
    return running;
  }

  it.each([
    ['nothing', [], () => {}, 'api/eth0 was idle'],
    [
      'what the filter rejects',
      ['-f', 'tcp'],
      () => lab.send(['host'], numbered(3)),
      'api/eth0 carried 3 frames, but none that passed the capture filter "tcp"',
    ],
    ['traffic on lo', [], () => send('127.0.0.1:9'), 'api/eth0 was idle; --device could have taken 2 frames on api/lo'],
  ])('that has %s says so', async (_, args, act, cause) => {
    await addContainer();
    const running = await capture(['--container', 'api', ...args]);
    await act();
    expect(warnings((await running.stop()).stderr)).toEqual([`no frames: ${cause}`]);
  });

  it('whose link is down says so', async () => {
    await addContainer();
    await lab.ip(pid, 'link', 'set', 'eth0', 'down');
    const running = await capture(['--container', 'api']);
    expect(warnings((await running.stop()).stderr)).toEqual(['no frames: api/eth0 is down']);
  });

  it("is warned of a look-up at Docker's DNS server, as it happens", async () => {
    await addContainer();
    const running = await watching('port 53 or len = 64');
    await lab.send(['host'], numbered(1));
    await send('127.0.0.11:53');
    await running.says('127.0.0.11');
    expect(warnings((await running.stop()).stderr)).toEqual([
      "frames on api/lo are not captured, and look-ups at Docker's DNS server, 127.0.0.11, pass there; add --device lo,eth0",
    ]);
  });

  it('is not warned of other traffic on lo, or of look-ups that the filter rejects', async () => {
    await addContainer();
    const running = await watching('port 80 or len = 64');
    await send('127.0.0.11:53');
    await send('127.0.0.1:80');
    await lab.send(['host'], numbered(1));
    await running.holds(1);
    expect(warnings((await running.stop()).stderr)).toEqual([]);
  });
});
