import { existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { afterEach, beforeEach } from 'vitest';
import type { Frame } from '../../../../src/capfile/frame.ts';
import { TraceReader } from '../../../../src/capfile/trace-reader.ts';
import { LAB_DEVCAP, Lab, numberedFrame } from '../../../support/namespaces.ts';
import { until } from '../../../support/run.ts';

/** The current test's lab. */
export let lab: Lab;

export function useLab() {
  beforeEach(async () => {
    lab = await Lab.create();
  });
  afterEach(() => lab.close());
}

let traces = 0;

/** The whole frames of a trace, which may still be growing. */
export async function readFrames(trace: Uint8Array) {
  const reader = new TraceReader([trace]);
  const frames: Frame[] = [];
  while (await reader.readBatch(() => frames.push(reader.frame.copy()) > 0));
  return frames;
}

export const range = (count: number, first = 0) => Array.from({ length: count }, (_, index) => first + index);
export const numbered = (count: number, first = 0) => range(count, first).map((number) => numberedFrame(number));
export const numberOf = (frame: Frame) => Buffer.from(frame.data).readUInt32BE(14);

/** Starts a capture into a file, and waits until it has begun or failed. `user` is what goes before the command. */
export async function capture(args: string[], user: string[] = []) {
  const inside = `/run/lab/home/${++traces}.pcapng`;
  const path = lab.path(inside);
  const running = lab.start([...user, LAB_DEVCAP, 'capture', 'veth', ...args, '-w', inside]);
  const bytes = () => (existsSync(path) ? readFileSync(path) : Buffer.alloc(0));
  await until(() => bytes().length > 0 || running.child.exitCode !== null);
  const frames = () => readFrames(bytes());
  const ended = async () => ({ ...(await running.done), frames: await frames(), trace: bytes() });
  return {
    ...running,
    path,
    ended,
    says: (text: string, times = 1) => until(() => running.stderr().split(text).length > times, `"${text}"`),
    holds: (count: number) => until(async () => (await frames()).length >= count),
    stop() {
      running.signal('SIGINT');
      return ended();
    },
  };
}

export async function listPairs(user: string[] = []) {
  const { stdout } = await lab.run([...user, LAB_DEVCAP, 'list', '--json']);
  return JSON.parse(stdout).find(({ source }) => source === 'veth').devices;
}

/** How many packet sockets are open in a namespace. */
export async function packetSockets(netns?: string) {
  const table = await lab.sh(`${netns ? `ip netns exec ${netns}` : ''} cat /proc/self/net/packet`);
  return table.trim().split('\n').length - 1;
}

export function writeState(root: string, files: Record<string, unknown>) {
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(dirname(`${root}/${name}`), { recursive: true });
    writeFileSync(`${root}/${name}`, typeof content === 'string' ? content : JSON.stringify(content));
  }
}

export function recordDockerContainer(name: string, pid: number, id = `${pid}`.padStart(64, 'c0ffee')) {
  const config = { ID: id, Name: `/${name}`, State: { Running: true, Pid: pid } };
  writeState(lab.path('/run/lab/state'), { [`var/lib/docker/containers/${id}/config.v2.json`]: config });
}
