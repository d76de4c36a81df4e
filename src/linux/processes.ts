// What /proc says about processes. Any of them may end at any moment, so a failed read gives nothing.
import { readdirSync, readFileSync } from 'node:fs';
import { attempt } from '../support/errors.ts';
import { linkTarget, readText } from './system-files.ts';

const USER_HZ = 100;
const KTHREADD = 2;
const CAPABILITIES = { CAP_NET_RAW: 13n, CAP_SYS_PTRACE: 19n, CAP_SYS_ADMIN: 21n } as const;

export interface ProcessStat {
  readonly pid: number;
  readonly name: string;
  /** `R` running, `S` sleeping, `Z` ended, and so on. */
  readonly state: string;
  readonly parent: number;
  readonly group: number;
  readonly session: number;
  /** The device number of its controlling terminal, or 0. */
  readonly terminal: number;
  /** The process group in the foreground of that terminal. */
  readonly foreground: number;
  /** When it started, in seconds after the boot. */
  readonly start: number;
}

/** A file of /proc/PID, or the empty string. */
export function readProcFile(pid: number, name: string, encoding: BufferEncoding = 'utf8'): string {
  return attempt(() => readFileSync(`/proc/${pid}/${name}`, encoding)) ?? '';
}

function numberedEntries(folder: string): number[] {
  return (attempt(() => readdirSync(folder)) ?? []).map(Number).filter(Number.isInteger);
}

export function threadsOf(pid: number): number[] {
  return numberedEntries(`/proc/${pid}/task`);
}

export function descriptorsOf(pid: number): number[] {
  return numberedEntries(`/proc/${pid}/fd`);
}

/** The path that a descriptor was opened by, or the empty string. */
export function descriptorPath(pid: number, fd: number): string {
  return linkTarget(`/proc/${pid}/fd/${fd}`);
}

export function isOpenForWriting(pid: number, fd: number): boolean {
  // The access mode is in the last octal digit.
  return /^flags:\s*\d*[12]$/m.test(readProcFile(pid, `fdinfo/${fd}`));
}

export const isPipe = (name: string): boolean => name.startsWith('pipe:');

/** What a process writes to, other than its stderr. */
export const outputsOf = (pid: number): number[] =>
  descriptorsOf(pid).filter((fd) => fd !== 2 && isOpenForWriting(pid, fd));

/** The later commands of a pipeline, from a name such as `pipe:[12]` on. */
export function pipelineAfter(pipe: string): number[] {
  const pipes = new Set([pipe].filter(isPipe));
  const inputs =
    pipes.size === 0 ? [] : numberedEntries('/proc').map((pid) => ({ pid, input: descriptorPath(pid, 0) }));
  const readers: number[] = [];
  for (const each of pipes)
    for (const { pid } of inputs.filter(({ input }) => input === each)) {
      readers.push(pid);
      for (const name of outputsOf(pid).map((fd) => descriptorPath(pid, fd))) if (isPipe(name)) pipes.add(name);
    }
  return readers;
}

export function processStat(pid: number): ProcessStat | undefined {
  const text = readProcFile(pid, 'stat');
  // The name may hold spaces and brackets of its own.
  const nameEnd = text.lastIndexOf(')');
  if (nameEnd < 0) return undefined;
  const [state, ...numbers] = text.slice(nameEnd + 2).split(' ', 20);
  const [parent, group, session, terminal, foreground] = numbers.map(Number);
  const name = text.slice(text.indexOf('(') + 1, nameEnd);
  const start = Number(numbers.at(-1)) / USER_HZ;
  return { pid, name, state, parent, group, session, terminal: terminal >>> 0, foreground, start };
}

/** Without the kernel's threads, of which a large host has hundreds, but with their parent. */
export function processIds(): number[] {
  const parent = processStat(KTHREADD);
  const threads = new Set(parent?.name === 'kthreadd' && parent.parent === 0 ? childrenOf(KTHREADD) : []);
  return numberedEntries('/proc').filter((pid) => !threads.has(pid));
}

export function allProcesses(): ProcessStat[] {
  return processIds().flatMap((pid) => processStat(pid) ?? []);
}

/** The first number after `key:` in a file such as `status`. */
export function procNumber(pid: number, name: string, key: string): number | undefined {
  const found = new RegExp(`^${key}:\\s*(\\d+)`, 'm').exec(readProcFile(pid, name));
  return found ? Number(found[1]) : undefined;
}

/** Whether this process has it in effect. */
export function hasCapability(name: keyof typeof CAPABILITIES): boolean {
  const effective = /^CapEff:\s*(\w+)/m.exec(readProcFile(process.pid, 'status'))?.[1] ?? '0';
  return ((BigInt(`0x${effective}`) >> CAPABILITIES[name]) & 1n) === 1n;
}

/** The variables that a process was started with. Of two with one name, the first counts, as for getenv(3). */
export function environmentOf(pid: number): NodeJS.ProcessEnv {
  const variables = [...readProcFile(pid, 'environ').matchAll(/([^\0=]+)=([^\0]*)/g)];
  return Object.fromEntries(variables.reverse().map(([, name, value]) => [name, value]));
}

function childrenOf(pid: number): number[] {
  return threadsOf(pid)
    .flatMap((thread) => readProcFile(pid, `task/${thread}/children`).match(/\d+/g) ?? [])
    .map(Number);
}

/** A process and all that descend from it. */
export function processTree(pid: number): number[] {
  return [pid, ...childrenOf(pid).flatMap(processTree)];
}

/** The kernel function that a thread sleeps in. It is unnamed while the thread runs, and just after. */
function waitChannel(pid: number, thread: number): string {
  return readProcFile(pid, `task/${thread}/wchan`).replace(/^0$/, '');
}

/** Whether a process sleeps in poll(2) or its like, or sleeps where the kernel does not say. */
export function maySleepInPoll(pid: number): boolean {
  const channel = waitChannel(pid, pid);
  if (channel) return /poll|select/.test(channel);
  // Some kernels name no function at all, not even for Node's idle threads, and none does for another user's process.
  const isTold = threadsOf(process.pid).some((own) => waitChannel(process.pid, own)) && descriptorsOf(pid).length > 0;
  return !isTold && processStat(pid)?.state === 'S';
}

export function commandLine({ pid, name }: ProcessStat): string {
  return readProcFile(pid, 'cmdline').replaceAll('\0', ' ').trim() || name;
}

/** The fields of each line of passwd(5). */
export function accounts(): string[][] {
  const lines = readText('/etc/passwd').split('\n');
  return lines.map((line) => line.split(':'));
}

export function userName(uid: number): string {
  return accounts().find((entry) => entry[2] === String(uid))?.[0] ?? `uid ${uid}`;
}

/** In mountinfo, the kernel writes a space or a backslash in octal. */
export function mountText(text: string): string {
  return text.replace(/\\([0-7]{3})/g, (_, code: string) => String.fromCharCode(Number.parseInt(code, 8)));
}

/** SIGCHLD to SIGTTOU, SIGURG, the profilers' two, SIGWINCH, and the two that libc sends itself. */
const ROUTINE_SIGNALS = 0x1_8e7f_0000n;

/** Whether a signal is waiting that would end the thread or its wait, or it has gone already. */
export function hasUrgentSignal(thread: number): boolean {
  const status = readProcFile(thread, 'status');
  const mask = (name: string): bigint => BigInt(`0x${new RegExp(`^${name}:\\s*(\\w+)`, 'm').exec(status)?.[1] ?? 0}`);
  const spared = mask('SigBlk') | mask('SigIgn') | ROUTINE_SIGNALS;
  return status === '' || ((mask('SigPnd') | mask('ShdPnd')) & ~spared) !== 0n;
}
