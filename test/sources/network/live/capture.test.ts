import { closeSync, readFileSync, writeSync } from 'node:fs';
import { beforeEach, describe, expect, it } from 'vitest';
import { Direction } from '../../../../src/capfile/frame.ts';
import { makeFifo, readFifo } from '../../../support/fifo.ts';
import { LAB_DEVCAP, LAB_NEEDS, numberedFrame } from '../../../support/namespaces.ts';
import { lacks } from '../../../support/needs.ts';
import { fieldArgs, output, rows, until } from '../../../support/run.ts';
import { scratchFile } from '../../../support/scratch.ts';
import { tsharkFields } from '../../../support/tshark.ts';
import { capture, lab, numbered, numberOf, range, readFrames, useLab } from './support.ts';

const NEAR = ['near'] as const;
const FAR = ['far', 'lab'] as const;

function tagged(number: number, tags: string) {
  const frame = numberedFrame(number);
  return Buffer.concat([frame.subarray(0, 12), Buffer.from(tags, 'hex'), frame.subarray(12)]);
}

describe.skipIf(lacks(...LAB_NEEDS))('capturing a real pair', () => {
  useLab();
  beforeEach(async () => {
    await lab.addNamespace('lab');
    await lab.addPair(NEAR, FAR);
  });

  it('records bytes, directions and times, and drains the kernel on SIGINT', async () => {
    const running = await capture(['--device', 'far', '--netns', 'lab']);
    const before = Date.now();
    await lab.send(NEAR, numbered(2));
    await lab.send(FAR, [numberedFrame(2, 1514)]);
    const { code, frames, stderr } = await running.stop();
    expect(frames.map((frame) => frame.data)).toEqual([...numbered(2), numberedFrame(2, 1514)]);
    expect(frames.map((frame) => frame.flags)).toEqual([Direction.inbound, Direction.inbound, Direction.outbound]);
    expect(frames[0].interface.name).toBe('lab/far');
    expect(Number(frames[0].time / 1_000_000n)).toSatisfy((time) => time >= before && time <= Date.now());
    expect([code, stderr.split('\n').at(-2)]).toEqual([0, 'devcap: 3 frames captured, 0 dropped']);
  });

  it('stops at exactly -c frames, having gone round a small ring', async () => {
    const running = await capture(['--device', 'near', '-c', '9000', '--buffer-size', '2', '--snaplen', '200']);
    for (const first of [0, 3000]) {
      await lab.send(
        FAR,
        range(3000, first).map((number) => numberedFrame(number, 300)),
      );
      await running.holds(first + 3000);
    }
    await lab.send(FAR, numbered(5000, 6000));
    const { code, frames } = await running.ended();
    expect([code, frames.map(numberOf)]).toEqual([0, range(9000)]);
    expect([frames[0].capturedLength, frames[0].length]).toEqual([200, 300]);
  });

  it.each([70, 13, 6, 1])('puts VLAN tags back, within a snapshot length of %i', async (snaplen) => {
    const sent = [tagged(0, '8100a064'), tagged(1, '81000000'), tagged(2, '88a8000581000007')];
    const running = await capture(['--device', 'near', '--snaplen', `${snaplen}`]);
    await lab.send(FAR, sent);
    const { frames } = await running.stop();
    expect(frames.map((frame) => [frame.data, frame.length])).toEqual(
      sent.map((frame) => [frame.subarray(0, snaplen), frame.length]),
    );
  });

  it.each(['pcapng', 'nsecpcap'])('writes long frames among short ones whole, as %s', async (format) => {
    for (const [name, where] of [NEAR, FAR]) await lab.ip(where, 'link', 'set', name, 'mtu', '65535');
    const sent = range(60).map((number) =>
      numberedFrame(number, [61, 65_001, 16_384, 999][number % 4]).fill(number, 18),
    );
    const running = await capture(['--device', 'near', '-F', format]);
    await lab.send(FAR, sent);
    const { frames } = await running.stop();
    expect(frames.map((frame, index) => sent[index].equals(frame.data))).toEqual(sent.map(() => true));
  });

  it('lets no frame in before the filter', async () => {
    const fd = await lab.openSender(FAR);
    const noise = setInterval(() => writeSync(fd, numberedFrame(0)), 0);
    const running = await capture(['--device', 'near', '-f', 'ether[14:4] = 7 and inbound']).finally(() => {
      clearInterval(noise);
      closeSync(fd);
    });
    await lab.send(NEAR, numbered(10));
    await lab.send(FAR, numbered(10));
    const { frames } = await running.stop();
    expect(frames.map((frame) => [numberOf(frame), frame.flags])).toEqual([[7, Direction.inbound]]);
  });

  it('merges several devices in time order, with an interface for each', async () => {
    await lab.addPair(['second'], ['end', 'lab']);
    await lab.addPair(['idle'], ['idle', 'lab']);
    const running = await capture(['--device', 'near', '--device', 'lab/end,idle']);
    const senders = [await lab.openSender(FAR), await lab.openSender(['second'])];
    const senderOf = (number: number) => Number(number % 7 === 0);
    for (const number of range(6000)) writeSync(senders[senderOf(number)], numberedFrame(number));
    for (const fd of senders) closeSync(fd);
    await running.holds(6000);
    const { frames } = await running.stop();
    expect(frames.map((frame) => `${numberOf(frame)} ${frame.interface.name}`)).toEqual(
      range(6000).map((number) => `${number} ${['near', 'lab/end'][senderOf(number)]}`),
    );
  });

  it('takes each pair once with --all', async () => {
    await lab.addPair(['one', 'lab'], ['two', 'lab']);
    const running = await capture(['--all']);
    await lab.send(FAR, numbered(1));
    await lab.send(['one', 'lab'], numbered(1, 1));
    expect((await running.stop()).frames.map(numberOf)).toEqual([0, 1]);
  });

  it('reports and records a link that goes down and up, and carries on', async () => {
    const running = await capture(['--device', 'near']);
    for (const [times, [name, where]] of [NEAR, FAR].entries()) {
      await lab.ip(where, 'link', 'set', name, 'down');
      await running.says('near: link down', times + 1);
      await lab.ip(where, 'link', 'set', name, 'up');
      await running.says('near: link up', times + 1);
    }
    await until(async () => (await lab.ip('lab', 'link', 'show', 'far')).includes('state UP'));
    await lab.send(FAR, numbered(1));
    await running.holds(1);
    const [{ comments }] = (await running.stop()).frames;
    expect(comments.map((comment) => comment.replace(/ \(\d.*Z\)$/, ''))).toEqual([
      'near: link down',
      'near: link up',
      'near: link down (its peer is down)',
      'near: link up',
    ]);
  });

  it('starts on a link that is down', async () => {
    await lab.ip(undefined, 'link', 'set', 'near', 'down');
    const running = await capture(['--device', 'near', '-c', '1']);
    await lab.ip(undefined, 'link', 'set', 'near', 'up');
    await until(async () => (await lab.ip('lab', 'link', 'show', 'far')).includes('state UP'));
    await lab.send(FAR, numbered(1));
    expect((await running.ended()).frames.map(numberOf)).toEqual([0]);
  });

  it("captures from a pair's own row in Wireshark", async () => {
    const [, row] = /value=([^}]+)\}\{display=Veth near <-> far in namespace lab\}/.exec(
      await lab.sh(`${LAB_DEVCAP} --extcap-interfaces`),
    );
    const fifo = makeFifo();
    const reader = readFifo(fifo);
    const running = lab.start([LAB_DEVCAP, '--capture', '--extcap-interface', row, '--fifo', fifo]);
    await until(() => reader.bytes().length > 0);
    await lab.send(FAR, numbered(2));
    running.signal('SIGTERM');
    await reader.ended;
    expect((await readFrames(reader.bytes())).map(numberOf)).toEqual([0, 1]);
    expect(await running.done).toMatchObject({ code: 0, stderr: '' });
  });

  describe.skipIf(lacks('tshark'))('with tshark', () => {
    it('keeps offloaded frames of any size within what Wireshark reads', async () => {
      // With IPv6 and this limit, TCP hands the device segments of up to 512 KiB.
      const setUp = `echo 0 >/proc/sys/net/ipv6/conf/$1/disable_ipv6; ip link set $1 gso_max_size 524280
        ip address add 2001:db8::$2/64 dev $1 nodad`;
      await lab.sh(setUp, 'near', '1');
      await lab.sh('ip netns exec lab sh -ec "$1" sh far 2', setUp);
      const running = await capture(['--device', 'near', '-f', 'greater 262145', '-c', '1']);
      const server = lab.start(['node', '-e', 'net.createServer((peer) => peer.resume()).listen(80, console.log)']);
      await until(server.stdout);
      const client = "net.connect(80, '2001:db8::1').end(Buffer.alloc(2 ** 27))";
      await lab.sh('ip netns exec lab node -e "$1"', client);
      await running.ended();
      const [lengths] = await tsharkFields(scratchFile('copy', readFileSync(running.path)), [
        'frame.cap_len',
        'frame.len',
      ]);
      expect(lengths.map((length) => Number(length) > 262_144)).toEqual([false, true]);
    });

    it('is an interface that tshark captures from, with options set by -o', async () => {
      // Root's Wireshark looks only in the global folder, which is replaced inside the lab.
      const folder = /^(?:Global )?Extcap path:\s*(.*)/im.exec(await output('tshark', ['-G', 'folders']))?.[1] ?? '';
      await lab.sh('mount -t tmpfs extcap "$1"; ln -s "$2" "$1"', folder, LAB_DEVCAP);
      const options = ['device:far', 'netns:lab'].flatMap((option) => ['-o', `extcap.devcap_veth.${option}`]);
      const fields = fieldArgs(['frame.interface_name', 'frame.packet_flags_direction', 'frame.len']);
      const tshark = lab.start(['tshark', '-i', 'devcap-veth', ...options, '-f', 'len = 99', '-c', '1', ...fields]);
      const sender = await lab.openSender(FAR);
      await until(() => {
        for (const length of [64, 99]) writeSync(sender, numberedFrame(0, length));
        return tshark.child.exitCode !== null;
      }).finally(() => closeSync(sender));
      const [[name, direction, length]] = rows((await tshark.done).stdout);
      expect([name, Number(direction), length]).toEqual(['lab/far', Direction.outbound, '99']);
    });
  });
});
