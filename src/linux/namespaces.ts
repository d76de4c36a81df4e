// Working inside other namespaces. A socket stays in the namespace where it was opened, so only that step goes there.
import { closeSync, fstatSync, openSync, statSync } from 'node:fs';
import { constants, hostname } from 'node:os';
import { attempt } from '../support/errors.ts';
import { type Call, openSocketAfter, runChain } from './call-chain.ts';
import { checked, portableFunction, SystemError } from './libc.ts';
import { hasCapability } from './processes.ts';
import { openSocket, type SocketKind } from './socket.ts';
import { askDescriptor, withDescriptor } from './system-files.ts';

type NamespaceType = 'net' | 'uts';

const NS_GET_USERNS = 0xb701;
const SIOCGSKNS = 0x894c;
const UTSNAME_FIELD_BYTES = 65;
const UTSNAME_FIELDS = 6;

const setns = portableFunction<[number, number]>('int setns(int, int)');
const ioctl = portableFunction<[number, number, null]>('int ioctl(int, unsigned long, void *)');
/** A descriptor for the namespace that an ioctl names. */
const openRelated = (fd: number, request: number): number => checked('ioctl', ioctl(fd, request, null));
const homes: Partial<Record<NamespaceType, { readonly fd: number; readonly mayReturn: boolean }>> = {};

function home(type: NamespaceType): { readonly fd: number; readonly mayReturn: boolean } {
  if (!homes[type]) {
    const fd = openSync(`/proc/self/ns/${type}`, 'r');
    homes[type] = { fd, mayReturn: setns(fd, 0) === 0 };
  }
  return homes[type];
}

function isSame(a: number, b: number): boolean {
  return fstatSync(a).ino === fstatSync(b).ino;
}

function refusal(): SystemError {
  return new SystemError('setns', constants.errno.EPERM);
}

/** With privilege this thread goes there and back. Without, `chained` gets the calls that lead there. */
function visit<Result>(
  type: NamespaceType,
  namespace: number,
  direct: () => Result,
  chained: (prelude: readonly Call[]) => Result,
): Result {
  const { fd, mayReturn } = home(type);
  if (isSame(namespace, fd)) return direct();
  if (mayReturn) {
    checked('setns', setns(namespace, 0));
    try {
      return direct();
    } finally {
      checked('setns', setns(fd, 0));
    }
  }
  // Whoever made a user namespace has every capability in it, and over the namespaces that it owns.
  return withDescriptor(openRelated(namespace, NS_GET_USERNS), (owner) => {
    if (fstatSync(owner).ino === statSync('/proc/self/ns/user').ino && !hasCapability('CAP_SYS_ADMIN')) throw refusal();
    return chained([
      ['setns', owner, 0],
      ['setns', namespace, 0],
    ]);
  });
}

/** Opens a socket in the network namespace that is open as `namespace`. It throws EPERM if that is not allowed. */
export function openSocketIn(namespace: number, kind: SocketKind): number {
  return visit(
    'net',
    namespace,
    () => openSocket(kind),
    (prelude) => {
      const fd = openSocketAfter(prelude, kind);
      if (fd === undefined) throw refusal();
      // A chain goes on after a failure, so the socket may be one of our own namespace.
      if (attempt(() => withDescriptor(openRelated(fd, SIOCGSKNS), (actual) => isSame(actual, namespace)))) return fd;
      closeSync(fd);
      throw refusal();
    },
  );
}

/** The host name that a process sees, if it is not ours and we may look. */
export function foreignHostName(pid: number): string | undefined {
  const askChain = (prelude: readonly Call[]): string => {
    const utsname = Buffer.alloc(UTSNAME_FIELDS * UTSNAME_FIELD_BYTES);
    runChain([...prelude, ['uname', utsname]]);
    return utsname.toString('utf8', UTSNAME_FIELD_BYTES, utsname.indexOf(0, UTSNAME_FIELD_BYTES));
  };
  const open = (): number => openSync(`/proc/${pid}/ns/uts`, 'r');
  const name = askDescriptor(open, (fd) => visit('uts', fd, hostname, askChain));
  return name === hostname() || name === '' ? undefined : name;
}
