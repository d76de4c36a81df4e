import { setTimeout as sleep } from 'node:timers/promises';
import { beforeEach, describe, expect, it } from 'vitest';
import { LAB_DEVCAP, LAB_NEEDS, numberedFrame } from '../../../support/namespaces.ts';
import { lacks } from '../../../support/needs.ts';
import { until } from '../../../support/run.ts';
import {
  capture,
  lab,
  numbered,
  numberOf,
  packetSockets,
  range,
  readFrames,
  recordDockerContainer,
  useLab,
} from './support.ts';

const FAR = ['far', 'lab'] as const;
const TO_STDOUT = [LAB_DEVCAP, 'capture', 'veth', '--device', 'near', '--buffer-size', '1', '-w', '-'];

describe.skipIf(lacks(...LAB_NEEDS))('faults on a real pair', () => {
  useLab();
  beforeEach(async () => {
    await lab.addNamespace('lab');
    await lab.addPair(['near'], FAR);
  });

  it('counts, reports and records what is lost while the reader stalls', async () => {
    const sent = 30_000;
    const running = lab.start(TO_STDOUT);
    await until(() => running.stdout() !== '');
    running.child.stdout?.pause();
    await lab.send(FAR, Array(sent).fill(numberedFrame(0, 1500)));
    await until(() => running.stderr().includes('near: the kernel dropped'));
    running.child.stdout?.resume();
    running.signal('SIGINT');
    const { code, stderr, bytes } = await running.done;
    const [captured, dropped] = /(\d+) frames captured, (\d+) dropped/.exec(stderr).slice(1).map(Number);
    expect([code, captured + dropped, (await readFrames(bytes)).length]).toEqual([0, sent, captured]);
    // What was kept is what memory had to hold.
    expect(bytes.length).toBeLessThan(8 << 20);
    expect(bytes.includes('near: the kernel dropped')).toBe(true);
  });

  it('keeps slow traffic in a small buffer for as long as it cannot read', async () => {
    const running = await capture(['--device', 'near', '--buffer-size', '1']);
    running.signal('SIGSTOP');
    for (const frame of numbered(12)) {
      await lab.send(FAR, [frame]);
      await sleep(50);
    }
    running.signal('SIGCONT');
    const { frames, stderr } = await running.stop();
    expect(frames.map(numberOf)).toEqual(range(12));
    expect(stderr).toContain('12 frames captured, 0 dropped');
  });

  it('ends on a whole frame when the disk fills in the middle of a long one', async () => {
    await lab.sh(
      'ip link set near mtu 65535; ip -n lab link set far mtu 65535; mount -t tmpfs -o size=100k none /run/lab/home',
    );
    const running = await capture(['--device', 'near']);
    await lab.send(FAR, Array(5).fill(numberedFrame(7, 40_000)));
    const { code, frames, trace } = await running.ended();
    expect([code, frames.map(numberOf), trace.readUInt32LE(trace.length - 4)]).toEqual([3, [7, 7], 40_044]);
  });

  it('releases the device when the reader closes while it is idle', async () => {
    const running = lab.start(TO_STDOUT);
    await until(() => running.stdout() !== '');
    expect(await packetSockets()).toBe(1);
    running.child.stdout?.destroy();
    expect([(await running.done).code, await packetSockets()]).toEqual([0, 0]);
  });

  it.each([
    ['near', 'ip link del near', 'near was deleted, which ends'],
    ['near', 'ip netns del lab', 'near was deleted, which ends'],
    ['far', 'ip link del near', 'lab/far was deleted, which ends'],
    ['far', 'ip netns del lab', 'lab/far was deleted with its namespace'],
    ['near', 'ip link set near netns lab', 'near was moved to another namespace'],
  ])('ends a capture of %s with a whole file after %s', async (device, command, message) => {
    const running = await capture(['--device', device]);
    await lab.send(FAR, numbered(3));
    await lab.sh(command);
    const { code, stderr, frames } = await running.ended();
    expect([code, frames.map(numberOf)]).toEqual([3, [0, 1, 2]]);
    expect(stderr).toContain(message);
  });

  it('goes on while a process still holds the namespace', async () => {
    const running = await capture(['--netns', 'lab']);
    const holder = await lab.sh('nsenter --net=/run/netns/lab sleep 600 >&- 2>&- & echo $!');
    await until(async () => (await lab.sh('ip netns pids lab')) === holder);
    await lab.sh('ip netns del lab');
    await lab.send(['near'], numbered(1));
    await running.holds(1);
    expect(running.stderr()).not.toContain('deleted');
    await lab.sh(`kill ${holder}`);
    expect((await running.ended()).code).toBe(3);
  });

  it('goes on with the other devices when one is deleted', async () => {
    await lab.addPair(['spare'], ['spare', 'lab']);
    const running = await capture(['--all']);
    await lab.sh('ip link del spare');
    await running.says('warning: spare was deleted');
    await lab.send(FAR, numbered(1));
    const { code, frames } = await running.stop();
    expect([code, frames.length]).toEqual([0, 1]);
  });

  it('follows pairs that appear later, also between other namespaces', async () => {
    const running = await capture(['--device', 'late*', '--follow']);
    await lab.addPair(['late1'], ['peer1', 'lab']);
    await running.says('capturing on late1');
    await lab.addNamespace('new');
    await lab.addPair(['late2', 'new'], ['peer2', 'lab']);
    await running.says('capturing on new/late2');
    for (const [number, name] of ['far', 'peer1', 'peer2'].entries())
      await lab.send([name, 'lab'], numbered(1, number));
    const { frames } = await running.stop();
    expect(frames.map((frame) => `${numberOf(frame)} ${frame.interface.name}`)).toEqual(['1 late1', '2 new/late2']);
  });

  it('follows a container that restarts, and lets its old namespace go', async () => {
    const running = await capture(['--container', 'web', '--follow']);
    for (const round of [1, 2]) {
      const pid = await lab.addProcess();
      await lab.addPair(['host'], ['eth0', pid]);
      recordDockerContainer('web', pid, 'a'.repeat(64));
      await running.says('capturing on web/eth0', round);
      await lab.send(['host'], numbered(1, round));
      await lab.sh(`kill ${pid}`);
      await running.says('docker container web has stopped', round);
      await until(async () => !(await lab.sh('ip link')).includes('host@'));
    }
    const { code, frames } = await running.stop();
    expect([code, frames.map(numberOf)]).toEqual([0, [1, 2]]);
  });

  it("keeps a followed container's frames from before its name was known, and nobody else's", async () => {
    const running = await capture(['--container', 'web', '--follow']);
    const [other, web] = [await lab.addProcess(), await lab.addProcess()];
    for (const [number, pid] of [other, web].entries()) {
      await lab.addPair([`host${number}`], ['eth0', pid]);
      // A raw packet socket that is bound to all protocols.
      await until(async () => /^\S+ +\d+ +3 +0003 /m.test(await lab.sh(`cat /proc/${pid}/net/packet`)));
      await lab.send([`host${number}`], numbered(1, number));
    }
    recordDockerContainer('web', web);
    await running.says('capturing on web/eth0');
    expect((await running.stop()).frames.map(numberOf)).toEqual([1]);
  });

  it('does not take a process that has inherited the number on an old record', async () => {
    const pid = await lab.addProcess();
    await lab.addPair(['host'], ['eth0', pid]);
    recordDockerContainer('web', pid);
    await lab.sh('touch -d yesterday /run/lab/state/var/lib/docker/containers/*/*');
    const { done } = await capture(['--container', 'web']);
    expect(await done).toMatchObject({ code: 3, stderr: expect.stringContaining('web is not running') });
  });
});
