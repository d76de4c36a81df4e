import { existsSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { LAB_DEVCAP, LAB_NEEDS } from '../../../support/namespaces.ts';
import { lacks } from '../../../support/needs.ts';
import { capture, lab, listPairs, numbered, recordDockerContainer, useLab } from './support.ts';

describe.skipIf(lacks(...LAB_NEEDS))('finding pairs', () => {
  useLab();

  it('shows both ends with their addresses, state, bridge and owner', async () => {
    const [web, db, bare] = [await lab.addProcess(), await lab.addProcess({ hostName: 'db' }), await lab.addProcess()];
    recordDockerContainer('web', web);
    for (const [index, pid] of [web, db, bare].entries()) await lab.addPair([`host${index}`], ['eth0', pid]);
    await lab.sh('ip link add br0 type bridge; ip link set host0 master br0; ip link set host2 down');
    await lab.ip(web, 'address', 'add', '192.0.2.7/24', 'dev', 'eth0');
    const pairs = await listPairs();
    expect(pairs.map(({ name, description }) => `${name}: ${description}`)).toEqual([
      'web/eth0: eth0 in docker container web [up, 192.0.2.7/24] <-> host0 in this namespace [up, on br0]',
      `host1: host1 in this namespace [up] <-> eth0 in host db, process ${db} (sleep) [up]`,
      `host2: host2 in this namespace [down] <-> eth0 in process ${bare} (sleep) [no carrier]`,
    ]);
    expect(pairs[0].details.ends).toMatchObject([
      { addresses: ['192.0.2.7/24'], owner: { container: 'web', runtime: 'docker', pid: web } },
      { device: 'host0', bridge: 'br0', mtu: 1500, namespace: { own: true } },
    ]);
  });

  it('matches ends whose names and indexes repeat', async () => {
    await lab.sh(`for n in a b c d e f; do ip netns add $n; done
      for pair in "a d" "b f" "c e"; do set -- $pair; ip -n $1 link add eth0 index 7 type veth peer eth0 index 8 netns $2; done`);
    const pairs = (await listPairs()).map(({ details }) => details.ends.map(({ device }) => device).join(' '));
    expect(pairs.sort()).toEqual(['a/eth0 d/eth0', 'b/eth0 f/eth0', 'c/eth0 e/eth0']);
  });

  it('selects the same end in every way', async () => {
    const pid = await lab.addProcess({ hostName: 'box' });
    await lab.addPair(['host'], ['a,b', pid]);
    await lab.addPair(['other'], ['other2']);
    recordDockerContainer('web', pid, 'beef'.repeat(16));
    const ways = [
      ...['web', 'box', 'beefbe'].map((name) => ['--container', name]),
      ...['a,b', 'web/a,b', `pid:${pid}/*`].map((name) => ['--device', name]),
      ['--pid', `${pid}`],
      ['--netns', `/proc/${pid}/ns/net`],
    ];
    const captures = await Promise.all(ways.map((way) => capture([...way, '-c', '1', '--buffer-size', '1'])));
    await lab.send(['other'], numbered(1));
    await lab.send(['host'], numbered(1));
    for (const each of captures) expect((await each.ended()).frames[0].interface.name).toBe('web/a,b');
  });

  it('says what is wrong with a choice, and makes no file', async () => {
    await lab.sh('ip netns add red; ip netns add blue; ip -n red link add eth0 type veth peer eth0 netns blue');
    for (const name of ['one', 'two']) await lab.addPair([name], ['in', await lab.addProcess({ hostName: 'twin' })]);
    const cases: [string, number, RegExp][] = [
      ['--device eth0', 2, /eth0 is in 2 namespaces; use --device (red|blue)\/eth0 or (red|blue)\/eth0/],
      ['--container twin', 2, /2 containers go by twin; use --pid \d+ for host twin.* or --pid/],
      ['--snaplen 100', 2, /no pair was chosen; give --device \(one, two or \w+\/eth0\)/],
      ['--netns red --netns green', 3, /there is no network namespace green/],
      ['--all --dedup --snaplen 40', 2, /raise --snaplen/],
      ['--all --device one', 2, /leave out --device/],
      ['--device one -f bogus=', 2, /bad capture filter/],
      ['--device onr', 3, /there is no device onr; did you mean one\?/],
      ['--netns bleu', 3, /there is no network namespace bleu; did you mean blue\?/],
      ['--pid 99999', 3, /there is no process 99999/],
      ['--container ghost', 3, /there is no container or pod ghost/],
    ];
    for (const [args, code, message] of cases) {
      const { done, path } = await capture(args.split(' '));
      expect(await done, args).toMatchObject({ code, stderr: expect.stringMatching(message) });
      expect(existsSync(path)).toBe(false);
    }
  });

  it('gives no row to a pair that an engine has yet to move into its container', async () => {
    await lab.sh('ip link add veth399add5 type veth peer vethee6210a; ip link add veth0 type veth peer veth1');
    const list = await lab.sh(`${LAB_DEVCAP} --extcap-interfaces`);
    expect(list.match(/Veth .* <-> \w+/g)).toEqual([expect.stringMatching(/veth[01] <-> veth[01]/)]);
  });

  it('gives Wireshark every pair in a reloadable selector, and eight as rows, whatever their names', async () => {
    await lab.sh('for i in 1 2 3 4 5 6 7 8 9; do ip link add "v}{$i" type veth peer "p$i"; done');
    const list = await lab.sh(`${LAB_DEVCAP} --extcap-interfaces`);
    expect(list.match(/^interface \{value=devcap-veth-(?!emu)/gm)).toHaveLength(8);
    const config = `${LAB_DEVCAP} --extcap-config --extcap-interface devcap-veth`;
    expect(await lab.sh(config)).toMatch(/\{call=--device\}.*\{type=selector\}\{reload=true\}/);
    const values = await lab.sh(`${config} --extcap-reload-option device`);
    expect(values.match(/^value \{arg=\d+\}\{value=[^{}]+\}\{display=[^}]+\}$/gm)).toHaveLength(9);
  });
});
