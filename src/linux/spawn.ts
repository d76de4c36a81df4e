// Starts a program on a terminal. Node's own spawn can neither give it a controlling terminal nor see it stop.
import { constants } from 'node:fs';
import { constants as system } from 'node:os';
import { onSignals, type Signal } from '../lifetime/signals.ts';
import { attempt } from '../support/errors.ts';
import { dropSignal, type Inheritance, withFileLimit } from './inheritance.ts';
import { checked, libcFunction, SystemError } from './libc.ts';

const POSIX_SPAWN_SETPGROUP = 0x02;
const POSIX_SPAWN_SETSIGDEF = 0x04;
const POSIX_SPAWN_SETSIGMASK = 0x08;
const POSIX_SPAWN_SETSID = 0x80;
/** More than any libc needs for its opaque spawn structures. */
const OPAQUE_BYTES = 1024;
const SIGSET_BYTES = 128;
const WNOHANG = 1;
const WUNTRACED = 2;

type Strings = readonly (Buffer | null)[];

const initAttributes = libcFunction<[Buffer]>('int posix_spawnattr_init(void *)');
const setFlags = libcFunction<[Buffer, number]>('int posix_spawnattr_setflags(void *, short)');
const setDefaultSignals = libcFunction<[Buffer, Buffer]>('int posix_spawnattr_setsigdefault(void *, void *)');
const initActions = libcFunction<[Buffer]>('int posix_spawn_file_actions_init(void *)');
const destroyActions = libcFunction<[Buffer]>('int posix_spawn_file_actions_destroy(void *)');
const addDup2 = libcFunction<[Buffer, number, number]>('int posix_spawn_file_actions_adddup2(void *, int, int)');
const addOpen = libcFunction<[Buffer, number, string, number, number]>(
  'int posix_spawn_file_actions_addopen(void *, int, const char *, int, int)',
);
const posixSpawn = libcFunction<[Int32Array, string, Buffer, Buffer, Strings, Strings]>(
  'int posix_spawn(void *, const char *, void *, void *, void **, void **)',
);
const waitpid = libcFunction<[number, Int32Array, number]>('int waitpid(int, void *, int)');

export interface Program {
  readonly path: string;
  readonly argv: readonly string[];
  readonly env: Readonly<Record<string, string | undefined>>;
  readonly inherits: Inheritance;
}

export type ProcessEnd = { readonly code: number } | { readonly signal: number };
export type ProcessChange = ProcessEnd | { readonly stoppedBy: number };

/**
 * Starts a program with a terminal as its three standard descriptors. As the leader of a new `session` it gets that as
 * its controlling terminal; as the leader of a `group` it stays in the caller's.
 */
export function spawnOnTerminal(program: Program, terminal: string, leads: 'session' | 'group'): number {
  return spawnProgram(program, leads === 'session' ? POSIX_SPAWN_SETSID : POSIX_SPAWN_SETPGROUP, (actions) => {
    addOpen(actions, 0, terminal, constants.O_RDWR, 0);
    addDup2(actions, 0, 1);
    addDup2(actions, 0, 2);
  });
}

/** Which of the caller's standard streams a program gets. Without stdout, its output goes to stderr. */
export type Streams = 'all' | 'without-stdout' | 'none';

/** Starts a program in the caller's process group. */
export function spawnInPlace(program: Program, streams: Streams): number {
  return spawnProgram(program, 0, (actions) => {
    for (const fd of [0, 1, 2]) {
      if (streams === 'none') addOpen(actions, fd, '/dev/null', constants.O_RDWR, 0);
      // Onto itself, this takes back the close-on-exec flag that Node has set.
      else addDup2(actions, fd === 1 && streams === 'without-stdout' ? 2 : fd, fd);
    }
  });
}

/**
 * A child starts with the ignored signals of its parent, but devcap must not miss any other than SIGHUP even for a
 * moment. So a shell sets the others. They are only known where a shell has started devcap too.
 */
function withIgnoredSignals(program: Program): Program {
  const { ignoredSignals } = program.inherits;
  if (ignoredSignals.every((number) => number === system.signals.SIGHUP)) return program;
  const script = `trap '' ${ignoredSignals.join(' ')}; exec "$@"`;
  return { ...program, path: '/bin/sh', argv: ['/bin/sh', '-c', script, 'devcap', ...program.argv] };
}

function spawnProgram(program: Program, leadership: number, addActions: (actions: Buffer) => void): number {
  const { path, argv, env, inherits } = withIgnoredSignals(program);
  const attributes = Buffer.alloc(OPAQUE_BYTES);
  const actions = Buffer.alloc(OPAQUE_BYTES);
  initAttributes(attributes);
  setFlags(attributes, leadership | POSIX_SPAWN_SETSIGDEF | POSIX_SPAWN_SETSIGMASK);
  // sigfillset would leave out the two signals that glibc keeps for itself, and the program would find them ignored.
  const defaults = Buffer.alloc(SIGSET_BYTES, 0xff);
  if (inherits.ignoredSignals.includes(system.signals.SIGHUP)) {
    dropSignal(system.signals.SIGHUP);
    defaults[0] &= ~1;
  }
  setDefaultSignals(attributes, defaults);
  initActions(actions);
  addActions(actions);
  for (const fd of inherits.descriptors) addDup2(actions, fd, fd);
  const variables = Object.entries(env).flatMap(([name, value]) => (value === undefined ? [] : `${name}=${value}`));
  const pid = new Int32Array(1);
  const strings = (words: readonly string[]): Strings => [
    ...words.map((word) => Buffer.concat([inherits.originals.get(word) ?? Buffer.from(word), Buffer.of(0)])),
    null,
  ];
  const errno = withFileLimit(inherits.fileLimit, () =>
    posixSpawn(pid, path, actions, attributes, strings(argv), strings(variables)),
  );
  destroyActions(actions);
  // Node has no name for this one.
  if (errno === system.errno.ENOEXEC) throw Object.assign(new Error('exec format error'), { code: 'ENOEXEC' });
  if (errno !== 0) throw new SystemError('posix_spawn', errno);
  return pid[0];
}

/** Reports each time that one of these programs stops, and its end. The result ends the watch. */
export function watchChild(pid: number, onChange: (change: ProcessChange) => void): () => void {
  const status = new Int32Array(1);
  const unwatch = (): void => {
    removeHandler();
    clearImmediate(first);
  };
  const check = (): void => {
    if (checked('waitpid', waitpid(pid, status, WNOHANG | WUNTRACED)) === 0) return;
    const [low, high] = [status[0] & 0x7f, (status[0] >> 8) & 0xff];
    if (low === 0x7f) {
      onChange({ stoppedBy: high });
      return;
    }
    unwatch();
    onChange(low === 0 ? { code: high } : { signal: low });
  };
  const removeHandler = onSignals(['SIGCHLD'], check);
  // It may have ended before the handler was there.
  const first = setImmediate(check);
  return unwatch;
}

/** Signals a process, or with a negative number a group, that may be gone or may have become another user's. */
export function signalProcess(pid: number, signal: Signal): void {
  attempt(() => process.kill(pid, signal));
}
