import { beforeEach, describe, expect, it } from 'vitest';
import { LAB_DEVCAP, LAB_NEEDS } from '../../../support/namespaces.ts';
import { lacks } from '../../../support/needs.ts';
import { until } from '../../../support/run.ts';
import { capture, lab, numbered, numberOf, readFrames, useLab } from './support.ts';

describe.skipIf(lacks(...LAB_NEEDS, 'socat'))('two namespaces on a bridge', () => {
  useLab();
  beforeEach(async () => {
    await lab.sh('ip link add br0 type bridge; ip link set br0 up');
    for (const [index, name] of ['red', 'blue'].entries()) {
      await lab.addNamespace(name);
      await lab.addPair([name], ['eth0', name]);
      await lab.sh(`ip link set ${name} master br0; ip -n ${name} address add 192.0.2.${index + 1}/24 dev eth0`);
    }
    await until(async () => (await lab.sh('ip -d link')).split('state forwarding').length === 3);
  });

  it('warns once of frames that are recorded twice, and with --dedup keeps one of each', async () => {
    const both = ['--netns', 'red', '--netns', 'blue', '-f', 'len = 64'];
    const [plain, deduplicated] = [await capture(both), await capture([...both, '--dedup'])];
    await lab.send(['eth0', 'red'], [...numbered(3), ...numbered(1)]);
    const [twice, once] = [await plain.stop(), await deduplicated.stop()];
    expect([twice.frames.length, twice.stderr.match(/warning: .*recorded twice.*--dedup/g)?.length]).toEqual([8, 1]);
    expect(once.frames.map(numberOf)).toEqual([0, 1, 2, 0]);
    expect(once.stderr).toContain('4 duplicate frames left out');
  });

  it.each([
    ['its own environment', 'exec "$@"'],
    ['that of a parent, as under sudo', 'env -u SSH_CONNECTION "$@"; exit'],
  ])('leaves out the ssh connection that %s names', async (_, script) => {
    const args = ['capture', 'veth', '--netns', 'red', '-f', 'tcp', '-c', '1', '-w', '-'];
    const running = lab.start([
      'env',
      'SSH_CONNECTION=192.0.2.2 4000 ::ffff:192.0.2.1 22',
      'sh',
      '-c',
      script,
      'sh',
      LAB_DEVCAP,
      ...args,
    ]);
    await until(running.stdout);
    await lab.sh(
      'for port in 4000 4001; do ip netns exec blue socat /dev/null TCP:192.0.2.1:22,sourceport=$port || :; done',
    );
    const { bytes, stderr } = await running.done;
    expect((await readFrames(bytes)).map((frame) => Buffer.from(frame.data).readUInt16BE(34))).toEqual([4001]);
    expect(stderr).toContain("leaving out this session's ssh connection");
  });
});
