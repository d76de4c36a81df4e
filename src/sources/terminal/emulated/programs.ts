// The commands of the emulated machine that write line by line.
import { UsageError } from '../../../support/errors.ts';
import type { FileKind, Home } from './files.ts';
import type { Host, Task } from './host.ts';
import { applyStty, describeSettings } from './stty.ts';

export interface Call {
  readonly host: Host;
  readonly home: Home;
  readonly args: readonly string[];
}

/** Gives its exit code, at once or as a task. */
export type Program = (call: Call) => Task | number;

export const USER = 'demo';
export const MACHINE = 'lab';
const PASSWORD_TRIES = 3;
const SHORTEST_PASSWORD = 4;
const DEFAULT_PINGS = 30;
const SEQ_LINES_PER_WRITE = 8;

/** How ls shows each kind: its mode, and its rendition in the default LS_COLORS. */
const LISTINGS: Readonly<Record<FileKind, readonly [mode: string, rendition: string]>> = {
  text: ['-rw-r--r--', ''],
  folder: ['drwxr-xr-x', '01;34'],
  program: ['-rwxr-xr-x', '01;32'],
  link: ['lrwxrwxrwx', '01;36'],
  archive: ['-rw-r--r--', '01;31'],
};

export const styled = (rendition: string, text: string): string =>
  rendition ? `\x1b[${rendition}m${text}\x1b[0m` : text;

function say({ host }: Call, line: string, code = 0): number {
  host.print(`${line}\n`);
  return code;
}

/** A file's lines; if there is none, it has said so. */
export function linesOf(call: Call, command: string, name = ''): readonly string[] | undefined {
  const file = call.home.get(name);
  if (file && file.kind !== 'folder') return file.lines;
  say(call, `${command}: ${name}: ${file ? 'Is a directory' : 'No such file or directory'}`);
  return undefined;
}

function ls(call: Call): number {
  const long = call.args.some((arg) => /^-\w*l/.test(arg));
  const entries = [...call.home].map(([name, { kind, lines }]) => {
    const [mode, rendition] = LISTINGS[kind];
    const size = String(Buffer.byteLength(lines.map((line) => `${line}\n`).join(''))).padStart(5);
    return (long ? `${mode} 1 ${USER} ${USER} ${size} ` : '') + styled(rendition, name);
  });
  return say(call, entries.join(long ? '\n' : '  '));
}

function* cat(call: Call): Task {
  const { host, args } = call;
  for (const name of args) {
    const lines = linesOf(call, 'cat', name);
    if (!lines) return 1;
    host.print(lines.map((line) => `${line}\n`).join(''));
  }
  if (args.length > 0) return 0;
  for (let bytes = yield* host.read(); bytes.length > 0; bytes = yield* host.read()) host.print(bytes);
  return 0;
}

function grep(call: Call): number {
  const [word, name] = call.args;
  if (name === undefined) return say(call, 'usage: grep TEXT FILE', 2);
  const found = linesOf(call, 'grep', name)?.filter((line) => line.includes(word));
  if (found?.length) say(call, found.map((line) => line.split(word).join(styled('01;31', word))).join('\n'));
  return found ? Number(found.length === 0) : 2;
}

function colours(call: Call): number {
  const sayPalette = (rendition: (index: number) => string): number =>
    say(call, Array.from({ length: 16 }, (_, index) => styled(rendition(index), '▒▒')).join(''));
  const styles = Object.entries({ 1: 'bold', 2: 'dim', 3: 'italic', 4: 'underline', 7: 'reverse' });
  say(call, styles.map(([rendition, name]) => styled(rendition, name)).join(' '));
  sayPalette((index) => String(index < 8 ? 30 + index : 82 + index));
  sayPalette((index) => `38;5;${16 + 13 * index}`);
  return sayPalette((index) => `48;2;${16 * index};64;${255 - 16 * index}`);
}

function* ping(call: Call): Task {
  const { host, args } = call;
  const target = args.at(-1);
  const count = args[0] === '-c' ? Number(args[1]) : DEFAULT_PINGS;
  if (target === undefined || !(count > 0)) return say(call, 'usage: ping [-c COUNT] ADDRESS', 2);
  say(call, `PING ${target} 56(84) bytes of data.`);
  let sent = 0;
  try {
    while (sent < count) {
      if (sent > 0) yield 1000;
      say(call, `64 bytes from ${target}: icmp_seq=${++sent} ttl=64 time=${host.random.real(0.2, 0.9).toFixed(3)} ms`);
    }
  } finally {
    say(call, `\n--- ${target} ping statistics ---\n${sent} packets transmitted, ${sent} received, 0% packet loss`);
  }
  return 0;
}

/** It writes at the pace of a slow link, so that there is time to stop it. */
function* seq(call: Call): Task {
  const last = Number(call.args[0]);
  if (!Number.isSafeInteger(last)) return say(call, 'usage: seq LAST', 1);
  for (let first = 1; first <= last; first += SEQ_LINES_PER_WRITE) {
    const length = Math.min(SEQ_LINES_PER_WRITE, last - first + 1);
    say(call, Array.from({ length }, (_, index) => first + index).join('\n'));
    yield 150;
  }
  return 0;
}

function* sleep(call: Call): Task {
  const seconds = Number(call.args[0]);
  if (!(seconds >= 0 && Number.isFinite(seconds))) return say(call, 'usage: sleep SECONDS', 1);
  yield 1000 * seconds;
  return 0;
}

function stty(call: Call): number {
  const { host, args } = call;
  const { size, termios } = host;
  if (args[0] === 'size') return say(call, `${size.rows} ${size.cols}`);
  if (args.length === 0 || args[0] === '-a') {
    const heading = `speed ${termios.ospeed} baud; rows ${size.rows}; columns ${size.cols};`;
    return say(call, `${heading}\n${describeSettings(termios)}`);
  }
  try {
    host.configure(applyStty(termios, args.join(' ')));
    return 0;
  } catch (error) {
    if (error instanceof UsageError) return say(call, `stty: ${error.message}`, 1);
    throw error;
  }
}

/** Runs a task under other settings, and restores the old ones however it ends. */
export function* withSettings<Result>(host: Host, words: string, task: Task<Result>): Task<Result> {
  const saved = host.termios;
  host.configure(applyStty(saved, words));
  try {
    return yield* task;
  } finally {
    host.configure(saved);
  }
}

/** Any password but a very short one is right. */
export function* authenticate(call: Call): Task<boolean> {
  const { host } = call;
  function* ask(): Task<string | undefined> {
    host.print(`[sudo] password for ${USER}: `);
    return yield* host.readLine();
  }
  for (let tries = 0; tries < PASSWORD_TRIES; tries++) {
    const password = yield* withSettings(host, '-echo -echonl icanon', ask());
    say(call, '');
    if (password === undefined) break;
    if (password.length >= SHORTEST_PASSWORD) return true;
    yield 1500;
    say(call, 'Sorry, try again.');
  }
  say(call, 'sudo: no correct password was given');
  return false;
}

export const LINE_PROGRAMS: Readonly<Record<string, Program>> = {
  cat,
  clear({ host }) {
    host.print('\x1b[H\x1b[2J\x1b[3J');
    return 0;
  },
  colours,
  echo: (call) => say(call, call.args.join(' ')),
  grep,
  hostname: (call) => say(call, MACHINE),
  ls,
  ping,
  pwd: (call) => say(call, `/home/${USER}`),
  seq,
  sleep,
  stty,
  whoami: (call) => say(call, USER),
};
