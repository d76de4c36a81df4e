// Which programs gain privileges when they start. The kernel withholds those while an ordinary user traces them.
import { constants, openSync, readSync } from 'node:fs';
import { libcFunction } from '../libc.ts';
import { procNumber, readProcFile } from '../processes.ts';
import { askDescriptor, linkTarget, withDescriptor } from '../system-files.ts';
import { AT_FDCWD, fileBehind, isLocal, openProgram } from './files.ts';

const SETUID = 0o4000;
/** It counts only together with the group's right to execute. */
const SETGID = 0o2010;
/** How many scripts can be each other's interpreters, and how much of a first line counts (execve(2)). */
const MAX_SCRIPTS = 5;
const LINE_BYTES = 256;

const getxattr = libcFunction<[string, string, null, number]>(
  'long getxattr(const char *, const char *, void *, size_t)',
);

function interpreterOf(path: string): Buffer | undefined {
  const line = Buffer.alloc(LINE_BYTES);
  askDescriptor(
    () => openSync(path, constants.O_RDONLY | constants.O_NONBLOCK),
    (fd) => readSync(fd, line),
  );
  const name = /^#![ \t]*([^ \t\n\0]+)/.exec(line.toString('latin1'))?.[1];
  return name === undefined ? undefined : Buffer.from(name, 'latin1');
}

/** Whether it makes no difference that the thread is traced. In a user namespace below its own, a tracer is privileged. */
function isUnaffected(thread: number, fd: number): boolean {
  const mount = procNumber(process.pid, `fdinfo/${fd}`, 'mnt_id');
  const users = linkTarget(`/proc/${thread}/ns/user`);
  return (
    procNumber(thread, 'status', 'NoNewPrivs') === 1 ||
    new RegExp(`^${mount} (\\S+ ){4}\\S*nosuid`, 'm').test(readProcFile(thread, 'mountinfo')) ||
    (users !== '' && users !== linkTarget('/proc/self/ns/user'))
  );
}

/** The program, or a script's interpreter, whose privileges a thread would lose by starting it traced. */
export function privilegedProgram(thread: number, folder: number, path: Buffer, scripts = 0): string | undefined {
  const opened = scripts > MAX_SCRIPTS ? -1 : openProgram(thread, folder, path);
  if (opened < 0) return undefined;
  return withDescriptor(opened, (fd) => {
    const file = fileBehind(process.pid, fd);
    if (file === 'hidden' || file?.type !== 'regular') return undefined;
    const own = `/proc/self/fd/${fd}`;
    const mayAsk = isLocal(thread, file);
    const interpreter = mayAsk && interpreterOf(own);
    if (interpreter) return privilegedProgram(thread, AT_FDCWD, interpreter, scripts + 1);
    const id = (name: string): number | undefined => procNumber(thread, 'status', name);
    const raises =
      ((file.mode & SETUID) === SETUID && file.uid !== id('Uid')) ||
      ((file.mode & SETGID) === SETGID && file.gid !== id('Gid')) ||
      (mayAsk && getxattr(own, 'security.capability', null, 0) > 0 && id('Uid') !== 0);
    return raises && !isUnaffected(thread, fd) ? linkTarget(own) : undefined;
  });
}
