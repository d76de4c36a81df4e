// Far sides that are a local sh with stand-ins for tcpdump and date. A test must mock the clock with ./clock.ts.
import { execFileSync } from 'node:child_process';
import { closeSync, openSync, renameSync, writeFileSync, writeSync } from 'node:fs';
import { join } from 'node:path';
import { onTestFinished } from 'vitest';
import { RemoteCapture } from '../../../../src/sources/network/remote/capture.ts';
import { FarStream } from '../../../../src/sources/network/remote/stream.ts';
import { until } from '../../../support/run.ts';
import { scratchFolder } from '../../../support/scratch.ts';
import { file, le } from '../../../support/trace-bytes.ts';
import { clock } from './clock.ts';

export const HOUR = 3_600_000;
const hosts = new Set<Host>();

/** The time of day that a right clock shows, in milliseconds. */
export const trueTime = () => clock.epoch + clock.now;

export function advance(ms: number) {
  clock.now += ms;
  for (const host of hosts) host.step(0);
}

/** Steps this machine's time of day, until the test ends. */
export function stepHere(ms: number) {
  clock.step += ms;
  onTestFinished(() => {
    clock.step = 0;
  });
}

export const record = (text: string, time: number) =>
  le.pcapRecord(text, Math.floor(time / 1000), (time % 1000) * 1000);

/** A folder of programs, for the start of a PATH. */
export function standIns(scripts: Record<string, string>) {
  const folder = scratchFolder();
  for (const [name, script] of Object.entries(scripts)) {
    writeFileSync(join(folder, name), `#!/bin/sh\n${script}\n`, { mode: 0o755 });
  }
  return folder;
}

/** A program that copies what the test writes to its output, and says $FAR/last as it ends. */
export const PLAYER = `
  trap 'kill $!; cat "$FAR/last" >&2; exit 0' TERM
  cat "$FAR/pipe" & wait
  cat "$FAR/last" >&2; exit $(cat "$FAR/code")`;

export class Player {
  readonly folder = scratchFolder();
  private fd: number | undefined;

  constructor(head: Uint8Array = le.pcapHeader()) {
    execFileSync('mkfifo', [join(this.folder, 'pipe')]);
    this.fd = openSync(join(this.folder, 'pipe'), 'r+');
    this.says('0 packets dropped by kernel');
    this.write(head);
  }

  write(...parts: Uint8Array[]) {
    writeSync(this.fd, file(...parts));
  }

  says(last: string) {
    writeFileSync(join(this.folder, 'last'), `${last}\n`);
  }

  end(code = 0) {
    if (this.fd === undefined) return;
    writeFileSync(join(this.folder, 'code'), `${code}`);
    closeSync(this.fd);
    this.fd = undefined;
  }
}

const TOOLS = standIns({
  tcpdump: `[ -z "$COMPLAINT" ] || { echo "$COMPLAINT" >&2; exit 1; }\n${PLAYER}`,
  devcap: PLAYER,
  date: 'cat "$CLOCK"',
  // The far watchdog goes by the real time, in which the test's clock may never come to feed it.
  sleep: `[ $1 = 1 ] || set 300; PATH='${process.env.PATH}'; exec sleep $1`,
});

const EXPLANATIONS = [
  [/Permission denied/, 'refused', 'the login was refused'],
  [/pod not found/, 'gone', 'the pod has gone'],
  [/no tcpdump/, 'unfit', 'it has no tcpdump'],
] as const;

/** How one connection goes: the transport or tcpdump says this and ends, or else the stream starts with `head`. */
export interface Attempt {
  transport?: string;
  tcpdump?: string;
  head?: Uint8Array;
}

export class Host {
  readonly description = 'on a stand-in';
  readonly streams: FarStream[] = [];
  player: Player;
  job;
  connections = 0;
  isGone: (() => Promise<boolean>) | undefined;
  private readonly clockFile = join(scratchFolder(), 'clock');
  private readonly players: Player[] = [];

  /** After its `attempts`, each connection succeeds. */
  constructor(
    readonly name: string,
    private offset = 0,
    private readonly attempts: Attempt[] = [],
  ) {
    hosts.add(this);
    this.step(0);
    onTestFinished(() => {
      hosts.delete(this);
      for (const player of this.players) player.end();
    });
  }

  get stream() {
    return this.streams.at(-1);
  }

  /** What its clock shows. */
  get time() {
    return trueTime() + this.offset;
  }

  step(ms: number) {
    this.offset += ms;
    writeFileSync(`${this.clockFile}~`, `${(this.time / 1000).toFixed(3)}000000`);
    renameSync(`${this.clockFile}~`, this.clockFile);
  }

  /** Sends frames that were captured so many milliseconds ago, and are named by their keys. */
  send(ages: Record<string, number>) {
    this.player.write(...Object.entries(ages).map(([text, age]) => record(text, this.time - age)));
  }

  /** From now on its answers do not reach us. */
  cut() {
    this.stream.session.child.process.stderr.removeAllListeners('data');
  }

  /** Resolves once it has said that it has no more frames at this time. */
  isQuiet() {
    return until(() => this.stream.session.quietAt === clock.now);
  }

  async connect(signal: AbortSignal) {
    const { transport, tcpdump = '', head } = this.attempts[this.connections++] ?? {};
    this.player = new Player(head);
    this.players.push(this.player);
    const env = {
      PATH: `${TOOLS}:${process.env.PATH}`,
      FAR: this.player.folder,
      CLOCK: this.clockFile,
      COMPLAINT: tcpdump,
    };
    const command = transport ? ['sh', '-c', 'echo "$0" >&2; exit 255', transport] : ['sh'];
    this.streams.push(await FarStream.open({ command, env, explanations: EXPLANATIONS }, this.job, signal));
    return this.stream;
  }
}

/** A sink that keeps all that it is given. */
export function recordingSink() {
  const stop = new AbortController();
  const sink = {
    signal: stop.signal,
    stop: () => stop.abort(),
    congested: false,
    isFull: false,
    drained: () => until(() => !sink.congested || stop.signal.aborted),
    frames: [],
    texts: [] as string[],
    interfaces: [],
    comments: [] as string[],
    drops: [] as [string, number][],
    addInterface: (description) => sink.interfaces[sink.interfaces.push({ ...description }) - 1],
    write(frame) {
      sink.frames.push(frame.copy());
      sink.texts.push(Buffer.from(frame.data).toString());
    },
    dropped: ({ name }, count) => sink.drops.push([name, count]),
    comment: (text) => sink.comments.push(text),
    /** Resolves to the texts of the frames, once there are this many. */
    has: (count: number) => until(() => sink.texts.length >= count).then(() => sink.texts),
  };
  return sink;
}

/** Starts a capture. `done` gives its exit code, and the message of the error that ended it. */
export function launch(targets: Host[], { run, ...flags }: Record<string, unknown> = {}) {
  const options = { device: [], snaplen: 0, follow: false, ...flags };
  const warnings: string[] = [];
  const remote = new RemoteCapture(options, {
    reporter: { note() {}, tell() {}, warn: (text) => warnings.push(text) },
  });
  const sink = recordingSink();
  for (const host of targets) remote.add(Object.assign(host, { job: { options, run } }));
  let close = () => {};
  onTestFinished(() => close());
  const done = remote
    .open(() => {})
    .then((capture) => {
      close = capture.close;
      return capture.run(sink).finally(capture.close);
    })
    .then(
      (code = 0) => ({ code }),
      ({ exitCode, message }) => ({ code: exitCode, message }),
    );
  /** Resolves once a host's next frame has been read and has had its turn, in which it may have been written. */
  const hasRead = (host: Host, text: string) => until(() => host.stream.ready() || sink.texts.includes(text));
  return { sink, done, warnings, hasRead };
}

/** The same, once every host is capturing and a second has passed. */
export async function capturing(targets: Host[], flags = {}) {
  const capture = launch(targets, flags);
  await until(() => capture.sink.interfaces.length >= targets.length);
  advance(1000);
  return capture;
}
