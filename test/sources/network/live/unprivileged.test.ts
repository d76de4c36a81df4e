import { existsSync, readFileSync, statSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { Direction } from '../../../../src/capfile/frame.ts';
import { processStat } from '../../../../src/linux/processes.ts';
import { ethIp, mac, udp } from '../../../protocols/kit/craft.ts';
import { AS_NOBODY, LAB_DEVCAP, LAB_NEEDS, numberedFrame } from '../../../support/namespaces.ts';
import { lacks } from '../../../support/needs.ts';
import { until } from '../../../support/run.ts';
import { UserTerminal } from '../../../support/user-terminal.ts';
import { capture, lab, listPairs, numbered, numberOf, packetSockets, useLab, writeState } from './support.ts';

const NOBODY = 65_534;

/** Hides the machine's dumpcap behind one that this user may not run. */
const forbidDumpcap = () => lab.sh('install -m 755 /dev/stdin /run/lab/bin/dumpcap <<EOF\n#!/bin/sh\nexit 126\nEOF');

async function addRootsContainer() {
  const pid = await lab.addProcess();
  await lab.addPair(['host'], ['eth0', pid]);
  return pid;
}

describe.skipIf(lacks(...LAB_NEEDS))('as an ordinary user', () => {
  useLab();

  it('says exactly what is missing', async () => {
    await forbidDumpcap();
    await lab.addNamespace('lab');
    await lab.addPair(['near'], ['far', 'lab']);
    const cases: [string, RegExp][] = [
      ['--device near', /no permission to capture on near .*CAP_NET_RAW or dumpcap.*group wireshark.*--elevate sudo/],
      ['--all --follow', /no permission to capture on near/],
      ['--device far --netns lab', /enter namespace lab, which takes CAP_SYS_ADMIN; add --elevate.*--device near/],
      ['--device lo --netns lab', /enter namespace lab, .*add --elevate sudo \(or pkexec, or doas\)$/m],
      ['--device near --elevate doas', /cannot get privilege through doas/],
    ];
    for (const [args, message] of cases) {
      const { done, path } = await capture(args.split(' '), AS_NOBODY);
      expect(await done, args).toMatchObject({ code: 3, stderr: expect.stringMatching(message) });
      expect(existsSync(path)).toBe(false);
    }
  });

  it("lists and captures a rootless container's pairs through its user namespace", async () => {
    await forbidDumpcap();
    const pid = await lab.addProcess({ hostName: 'box', user: AS_NOBODY });
    await lab.addPair(['eth0', pid], ['eth1', pid]);
    const id = 'b'.repeat(64);
    writeState(lab.path('/run'), {
      'lab/home/.local/share/containers/storage/overlay-containers/containers.json': [{ id, names: ['mine'] }],
      [`user/${NOBODY}/containers/overlay-containers/${id}/userdata/pidfile`]: `${pid}`,
    });
    const [{ details }] = await listPairs(AS_NOBODY);
    expect(details.ends[0].owner).toMatchObject({ container: 'mine', runtime: 'podman', hostName: 'box' });
    const running = await capture(['--container', 'mine', '--device', 'eth0', '-f', 'ether[14:4] > 0'], AS_NOBODY);
    await lab.send(['eth0', pid], numbered(2));
    await lab.sh(`kill ${pid}`);
    const { code, frames } = await running.ended();
    expect([code, frames.map((frame) => [numberOf(frame), frame.flags])]).toEqual([3, [[1, Direction.outbound]]]);
  });

  describe.skipIf(lacks('dumpcap', 'setcap'))('who may run dumpcap', () => {
    const allowDumpcap = () =>
      lab.sh(
        'cp "$(command -v dumpcap)" /run/lab/bin; chmod 755 $1; setcap cap_net_raw,cap_net_admin=eip $1',
        '/run/lab/bin/dumpcap',
      );

    it("captures root's container at the host's end, merged with a rootless one", async () => {
      await allowDumpcap();
      const pid = await addRootsContainer();
      const mine = await lab.addProcess({ user: AS_NOBODY });
      await lab.addPair(['one', mine], ['two', mine]);
      await lab.ip(undefined, 'link', 'set', 'host', 'address', '02:00:00:00:00:02');
      const running = await capture(['--device', `pid:${pid}/eth0`, '--device', 'one', '-f', 'len = 64'], AS_NOBODY);
      await lab.send(['eth0', pid], [numberedFrame(0), numberedFrame(9, 100)]);
      await lab.send(['one', mine], numbered(1, 1));
      await lab.send(['eth0', pid], numbered(1, 2));
      const { code, frames, stderr } = await running.stop();
      expect(stderr).toContain('needs privilege, so its peer is captured instead');
      expect([code, ...frames.map((frame) => [numberOf(frame), frame.interface.name, frame.flags])]).toEqual([
        0,
        [0, 'host', Direction.inbound],
        [1, `pid:${mine}/one`, Direction.outbound],
        [2, 'host', Direction.inbound],
      ]);
    });

    it("tells the direction of a container's frames to a gateway", async () => {
      await allowDumpcap();
      const pid = await addRootsContainer();
      await lab.ip(pid, 'address', 'add', '192.0.2.1/24', 'dev', 'eth0');
      const running = await capture(['--device', 'host', '-f', 'udp'], AS_NOBODY);
      const answer = ethIp(17, udp(2, 1), { from: 2, to: 1 });
      answer.set([...mac(1), ...mac(2)]);
      await lab.send(['host'], [answer]);
      await lab.send(['eth0', pid], [ethIp(17, udp(1, 2))]);
      expect((await running.stop()).frames.map(({ flags }) => flags)).toEqual([Direction.outbound, Direction.inbound]);
    });

    it("records dumpcap's drops in the trace", async () => {
      await allowDumpcap();
      const pid = await addRootsContainer();
      const running = await capture(['--device', 'host', '--buffer-size', '1'], AS_NOBODY);
      const dumpcap = (await lab.sh('pgrep -x dumpcap')).trim();
      await lab.sh(`kill -STOP ${dumpcap}`);
      await lab.send(['eth0', pid], numbered(20_000));
      await lab.sh(`kill -CONT ${dumpcap}`);
      const { frames, trace } = await running.stop();
      const { stderr } = await lab.run([LAB_DEVCAP, 'filter', '--count', '-r', '-'], { input: trace });
      expect(stderr).toContain(` ${20_000 - frames.length} frames that the capture dropped`);
    });

    it('reports a deleted link, and leaves no dumpcap behind when it is killed', async () => {
      await allowDumpcap();
      await addRootsContainer();
      const killed = await capture(['--device', 'host'], AS_NOBODY);
      const running = await capture(['--device', 'host'], AS_NOBODY);
      killed.signal('SIGKILL');
      await until(async () => (await packetSockets()) === 1);
      await lab.sh('ip link del host');
      expect(await running.ended()).toMatchObject({ code: 3, stderr: expect.stringContaining('host was deleted') });
    });
  });

  describe.skipIf(lacks('sudo'))('with --elevate sudo', () => {
    /** The rules exist only in the lab's mount namespace. */
    async function setSudoers(rules: string) {
      await forbidDumpcap();
      const script = `printf 'Defaults !fqdn, !pam_acct_mgmt, !pam_session, !syslog\\n%s\\n' "$1" >/run/lab/sudoers
        chmod 440 /run/lab/sudoers; mount --bind /run/lab/sudoers /etc/sudoers`;
      await lab.sh(script, rules);
    }
    const ONLY_THE_CHILD = `#${NOBODY} ALL=(root) NOPASSWD: /run/lab/bin/node /run/lab/devcap/dist/veth-elevated.entry.js`;

    it('runs only the capturing child as root, which holds no file', async () => {
      await setSudoers(ONLY_THE_CHILD);
      const pid = await addRootsContainer();
      const running = await capture(['--pid', `${pid}`, '--elevate', 'sudo', '-f', 'ether[14:4] > 0'], AS_NOBODY);
      expect(readFileSync(`/proc/${running.pid()}/status`, 'utf8')).toMatch(/^Uid:(\t65534){4}$/m);
      const rootsFiles = await lab.sh('find /proc/[0-9]*/fd -user root -lname "*.pcapng" 2>&- || :');
      expect([rootsFiles, statSync(running.path).uid]).toEqual(['', NOBODY]);
      await lab.send(['host'], numbered(5000));
      const { code, frames, stderr } = await running.stop();
      expect([code, frames.length, frames[0].flags]).toEqual([0, 4999, Direction.inbound]);
      expect(frames[4998].data).toEqual(numberedFrame(4999));
      expect(stderr).toContain(`capturing on pid:${pid}/eth0`);
    });

    it("passes on the child's account of an empty capture", async () => {
      await setSudoers(ONLY_THE_CHILD);
      const pid = await addRootsContainer();
      const running = await capture(['--pid', `${pid}`, '--elevate', 'sudo'], AS_NOBODY);
      expect((await running.stop()).stderr).toContain(`no frames: pid:${pid}/eth0 was idle`);
    });

    it("passes on the child's errors, and ends the child when it is killed", async () => {
      await setSudoers(ONLY_THE_CHILD);
      await addRootsContainer();
      const missing = await capture(['--container', 'ghost', '--elevate', 'sudo'], AS_NOBODY);
      expect(await missing.done).toMatchObject({ code: 3, stderr: expect.stringContaining('no container or pod') });
      const running = await capture(['--all', '--follow', '--elevate', 'sudo'], AS_NOBODY);
      expect(await packetSockets()).toBe(1);
      running.signal('SIGKILL');
      await until(async () => (await packetSockets()) === 0);
    });

    it.each(['use_pty', '!use_pty'])('outlives its terminal under nohup, where sudo has %s', async (setting) => {
      await setSudoers(`Defaults ${setting}\n${ONLY_THE_CHILD}`);
      const pid = await addRootsContainer();
      const before = `nsenter ${lab.entry.join(' ')} env PATH=${lab.env.PATH} ${AS_NOBODY.join(' ')}`;
      const terminal = await UserTerminal.open('bash --norc', before);
      const [trace, log] = ['/run/lab/home/nohup.pcapng', '/run/lab/home/nohup.log'];
      const said = () => (existsSync(lab.path(log)) ? readFileSync(lab.path(log), 'utf8') : '');
      await terminal.enter(`nohup ${LAB_DEVCAP} capture veth --pid ${pid} --elevate sudo -c 5 -w ${trace} &>${log} &`);
      await until(() => said().includes('capturing on'));
      const shell = terminal.foreground;
      terminal.hangUp();
      await until(() => (processStat(shell)?.state ?? 'Z') === 'Z');
      await lab.send(['host'], numbered(5));
      await until(() => said().includes('captured'));
      expect(said()).toMatch(/ 5 frames captured, 0 dropped\n$/);
    });

    it('says why sudo refused', async () => {
      await setSudoers(`#${NOBODY} ALL=(root) NOPASSWD: /bin/true\nDefaults !authenticate`);
      await addRootsContainer();
      const { done } = await capture(['--device', 'host', '--elevate', 'sudo'], AS_NOBODY);
      expect(await done).toMatchObject({ code: 3, stderr: expect.stringMatching(/through sudo: .*not allowed/) });
    });
  });
});
