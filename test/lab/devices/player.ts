// Turns an emulated session's calls into a C program that makes the same calls.
import { ARENA_ADDRESS, SPARE_ADDRESS } from '../../../src/sources/device/emulated/arena.ts';
import { BACKING_FD } from '../../../src/sources/device/emulated/models/loop.ts';
import type { CallEvent } from '../../../src/sources/device/emulated/session.ts';

const literal = (bytes: Uint8Array) => `"${Buffer.from(bytes).toString('hex').replace(/../g, '\\x$&')}"`;

/** Call this before the session goes on, since the driver's answer overwrites the argument. */
export function statementOf({ call, body, operation }: CallEvent) {
  const { op, size, offset, flags, file } = call;
  const fd = call.fd < 0 ? -1 : `fds[${call.fd}]`;
  const at = call.syscall.startsWith('p') ? `, ${offset}LL` : '';
  const memory = operation.arena?.bytes ?? Buffer.alloc(0);
  const statements = {
    open: () => `return open("${file.path}", ${flags})`,
    close: () => `return close(${fd})`,
    read: () => `return ${at && 'p'}read(${fd}, (void *) ${SPARE_ADDRESS}, ${size}${at})`,
    write: () => `return ${at && 'p'}write(${fd}, ${literal(body.bytes)}, ${size}${at})`,
    seek: () => `return lseek(${fd}, ${offset}LL, ${flags})`,
    sync: () => `return fsync(${fd})`,
    mmap: () => `return (long) mmap(0, ${size}, ${call.protection}, ${flags}, ${fd}, ${offset})`,
    ioctl: () => `memcpy((void *) ${ARENA_ADDRESS}, ${literal(memory)}, ${memory.length});
      return ioctl(${fd}, ${call.ioctl.request}u, ${call.ioctl.argument}ul)`,
  };
  return `static long call${call.id}(void *unused) { ${statements[op]()}; }`;
}

/** Whether other calls come between this one and its result. */
export const waits = (events: CallEvent[], { call }: CallEvent) =>
  events[events.findIndex((event) => event.call === call) + 1]?.call !== call;

/** A call that waits is made on a thread of its own. */
export function programOf(events: CallEvent[], statements: string[]) {
  const lines = events.map((event) => {
    const { id, op } = event.call;
    if (!event.outcome) {
      return waits(events, event)
        ? `pthread_t thread${id}; pthread_create(&thread${id}, 0, (void *) call${id}, 0);`
        : `result = call${id}(0);`;
    }
    const join = waits(events, event) ? `pthread_join(thread${id}, (void *) &result);` : '';
    return op === 'open' && !event.outcome.errno ? `${join} fds[${event.outcome.result}] = result;` : join;
  });
  return `#define _FILE_OFFSET_BITS 64
    ${'fcntl pthread signal string sys/ioctl sys/mman unistd'.replace(/(\S+) ?/g, '#include <$1.h>\n')}
    static int fds[64];
    ${statements.join('\n')}
    int main(void) {
      long result;
      signal(SIGPIPE, SIG_IGN);
      signal(SIGUSR1, SIG_IGN);
      dup2(open("/run/backing.img", O_RDWR), ${BACKING_FD});
      mmap((void *) ${ARENA_ADDRESS}, ${SPARE_ADDRESS - ARENA_ADDRESS} + (1 << 20), PROT_READ | PROT_WRITE,
        MAP_FIXED | MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
      ${lines.join('\n')}
    }`;
}
