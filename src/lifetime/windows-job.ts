// Windows' counterpart of a process group. Node's own job ends a child with devcap, but not what the child has started:
// a jump host's ssh, a login plugin, or the real kubectl behind a package manager's shim.
import { attempt } from '../support/errors.ts';
import { koffi } from '../support/koffi.ts';
import { lazy } from '../support/lazy.ts';

const EXTENDED_LIMITS = 9;
const LIMITS_BYTES = process.arch === 'ia32' ? 112 : 144;
const FLAGS_AT = 16;
const KILL_ON_CLOSE = 0x2000;
/** A browser may ask to leave the job. */
const MAY_BREAK_AWAY = 0x800;
const TO_ASSIGN = 0x101;

const kernel = lazy(() => {
  const library = koffi().load('kernel32.dll');
  const bind = <Args extends unknown[]>(prototype: string) => library.func(prototype) as (...args: Args) => number;
  return {
    create: bind<[null, null]>('intptr_t __stdcall CreateJobObjectW(void *, void *)'),
    set: bind<[number, number, Buffer, number]>('int __stdcall SetInformationJobObject(intptr_t, int, void *, int)'),
    open: bind<[number, number, number]>('intptr_t __stdcall OpenProcess(int, int, uint32_t)'),
    assign: bind<[number, number]>('int __stdcall AssignProcessToJobObject(intptr_t, intptr_t)'),
    close: bind<[number]>('int __stdcall CloseHandle(intptr_t)'),
  };
});

/** Its processes end when it is closed, which also happens if devcap is terminated. Without koffi, it holds none. */
export class WindowsJob {
  private handle = attempt(() => kernel().create(null, null));

  constructor() {
    this.limit(KILL_ON_CLOSE | MAY_BREAK_AWAY);
  }

  add(pid: number | undefined): void {
    if (!this.handle || pid === undefined) return;
    const member = kernel().open(TO_ASSIGN, 0, pid);
    kernel().assign(this.handle, member);
    kernel().close(member);
  }

  close(): void {
    if (this.handle) kernel().close(this.handle);
    this.handle = undefined;
  }

  /** Lets what is left of it run on, such as the browser of a sign-in. */
  release(): void {
    this.limit(MAY_BREAK_AWAY);
    this.close();
  }

  private limit(flags: number): void {
    const limits = Buffer.alloc(LIMITS_BYTES);
    limits.writeUInt32LE(flags, FLAGS_AT);
    if (this.handle) kernel().set(this.handle, EXTENDED_LIMITS, limits, LIMITS_BYTES);
  }
}
