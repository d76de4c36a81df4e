// Capture over ssh beside `ssh HOST tcpdump -w -` and Wireshark's sshdump, and from many hosts at once. It needs root.
import { readFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { Box } from '../test/lab/support/box.ts';
import { Hosts, sshdLayer } from '../test/lab/support/sshd.ts';
import { until } from '../test/support/run.ts';
import { median, printTable, verdict } from './measure.ts';

const BURST = 100_000;
const HOSTS = 50;
const FRAMES_PER_HOST = 2000;
const MOST_MEGABYTES = 200;
const ROUNDS = Number(process.env.ROUNDS ?? 2);
/** The peers lose what the far kernel still holds when they are stopped; it is handed over within a second. */
const SETTLE_MS = 1500;
const PEERS = ['ssh HOST tcpdump -w -', 'sshdump'];
const FILTER = 'udp port 9';

const SEND = `
  const [text, count, pauseMs, ...addresses] = process.argv.slice(1);
  const socket = require('dgram').createSocket('udp4');
  const next = (index) => (pauseMs > 0 ? setTimeout(send, pauseMs, index) : send(index));
  const send = (index) => index < count
    ? socket.send(text, 9, addresses[index % addresses.length], () => next(index + 1))
    : socket.close();
  send(0);`;
const SSHDUMP = `
  rm -f ~/fifo; mkfifo ~/fifo; cat ~/fifo &
  exec "$(ls /usr/lib/*/wireshark/extcap/sshdump /usr/libexec/wireshark/extcap/sshdump 2>/dev/null)" --capture --extcap-interface sshdump --fifo ~/fifo \\
    --remote-host "$1" --remote-username root --sshkey ~/.ssh/id_ed25519 --remote-interface eth0 --remote-filter "$2"`;

interface Run {
  readonly firstSeconds: number;
  readonly kept: number;
  readonly leftRunning: boolean;
}

const sender = (text: string, count: number, pauseMs: number, ...addresses: string[]): string[] => [
  'node',
  '-e',
  SEND,
  text,
  `${count}`,
  `${pauseMs}`,
  ...addresses,
];

async function captureBurst(box: Box, hosts: Hosts, command: readonly string[]): Promise<Run> {
  const address = hosts.address('h0');
  const trickle = box.start(sender('(trickle)', 1e6, 5, address));
  const began = performance.now();
  const capture = box.start([...hosts.ann, ...command]);
  let firstSeconds = 0;
  capture.child.stdout?.on('data', (chunk: Buffer) => {
    if (firstSeconds === 0 && chunk.includes('(trickle)')) firstSeconds = (performance.now() - began) / 1000;
  });
  await until(() => firstSeconds > 0);
  // The trickle goes on, to push the end of the burst through a peer's buffers.
  await box.run(sender('(burst)', BURST, 0, address));
  await sleep(SETTLE_MS);
  trickle.signal('SIGKILL');
  await trickle.done;
  await sleep(SETTLE_MS);
  capture.signal('SIGTERM');
  const { bytes } = await capture.done;
  const leftRunning = (await hosts.running('h0')).length > 0;
  await box.sh('for pid in $(ip netns pids h0); do ! grep -qx tcpdump /proc/$pid/comm || kill $pid; done');
  return { firstSeconds, kept: bytes.toString('latin1').split('(burst)').length - 1, leftRunning };
}

async function compare(box: Box, hosts: Hosts): Promise<void> {
  const devcap = ['devcap', 'capture', 'ssh', '--host', 'h0', '--device', 'eth0', '-f', FILTER, '-w', '-'];
  const commands = new Map([
    [PEERS[0], ['ssh', 'h0', `tcpdump -i eth0 -w - ${FILTER}`]],
    [PEERS[1], ['sh', '-c', SSHDUMP, 'sh', hosts.address('h0'), FILTER]],
    ['devcap', devcap],
    ['devcap --immediate', [...devcap, '--immediate']],
  ]);
  const runs = new Map([...commands.keys()].map((name): [string, Run[]] => [name, []]));
  for (let round = 0; round < ROUNDS; round++) {
    for (const [name, command] of commands) runs.get(name)?.push(await captureBurst(box, hosts, command));
  }
  const first = (name: string): number => median(runs.get(name) ?? [], (run) => run.firstSeconds).firstSeconds;
  const kept = (name: string): number => Math.min(...(runs.get(name) ?? []).map((run) => run.kept));
  const rows = [...runs].map(([name, each]) => {
    const ratio = first(name) / Math.min(...PEERS.map(first));
    const targets = [ratio <= 1, kept(name) >= Math.max(...PEERS.map(kept))].map((met) =>
      PEERS.includes(name) ? '' : verdict(met),
    );
    const left = each.some((run) => run.leftRunning) ? 'yes' : 'no';
    return [name, first(name).toFixed(2), ratio.toFixed(2), targets[0], `${kept(name)}`, targets[1], left];
  });
  const header = ['Program', 'First frame s', 'x sooner peer', 'No later', 'Fewest kept', 'No fewer', 'Leaves tcpdump'];
  printTable(`One host over ssh, and a burst of ${BURST} frames`, header, rows);
}

function megabytes(file: string, field: string): number {
  return (Number(new RegExp(`^${field}:\\s+(\\d+)`, 'm').exec(readFileSync(file, 'utf8'))?.[1]) * 1024) / 1e6;
}

async function captureMany(box: Box, hosts: Hosts): Promise<void> {
  const names = Array.from({ length: HOSTS }, (_, index) => `h${index}`);
  await Promise.all(names.slice(1).map((name) => hosts.add(name)));
  const flags = [...names.flatMap((name) => ['--host', name]), '--device', 'eth0', '-f', FILTER];
  const began = performance.now();
  const capture = box.start([...hosts.ann, 'devcap', 'capture', 'ssh', ...flags, '-w', '/home/ann/many.pcapng']);
  await until(() => capture.stderr().split('capturing on').length > HOSTS);
  const seconds = (performance.now() - began) / 1000;
  const pids = (await box.sh('pgrep -u ann -x ssh')).trim().split('\n');
  const memory = (when: string): string[] => {
    const own = megabytes(`/proc/${capture.pid()}/status`, 'VmHWM');
    // The ssh processes share most of their pages, which PSS counts once.
    const all = pids.reduce((sum, pid) => sum + megabytes(box.path(`/proc/${pid}/smaps_rollup`), 'Pss'), own);
    return [when, ...[own, all].flatMap((figure) => [figure.toFixed(0), verdict(figure < MOST_MEGABYTES)])];
  };
  const quiet = memory('Quiet');
  await box.run(sender('x'.repeat(1000), HOSTS * FRAMES_PER_HOST, 0, ...names.map((name) => hosts.address(name))));
  await sleep(2 * SETTLE_MS);
  const busy = memory(`After ${FRAMES_PER_HOST} frames of 1 kB at each`);
  capture.signal('SIGTERM');
  const [summary] = /\d+ frames captured.*/.exec((await capture.done).stderr) ?? [];
  const late = await box.sh('devcap filter -r /home/ann/many.pcapng -Y "frame.time_delta < 0" --count');
  const target = `Under ${MOST_MEGABYTES}`;
  printTable(
    `${HOSTS} hosts in one trace: all capturing after ${seconds.toFixed(1)} s; ${summary}, ${late.trim()} out of order`,
    ['Hosts', 'devcap peak MB', target, 'With its ssh processes', target],
    [quiet, busy],
  );
}

if (process.geteuid?.() !== 0) console.log('\nThe ssh benchmark needs root, and was left out.');
else {
  const box = await Box.create(sshdLayer());
  try {
    const hosts = await Hosts.create(box);
    await hosts.add('h0');
    await compare(box, hosts);
    await captureMany(box, hosts);
  } finally {
    await box.close();
  }
}
