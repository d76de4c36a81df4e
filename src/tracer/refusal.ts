import {
  hasCapability,
  type ProcessStat,
  processStat,
  procNumber,
  readProcFile,
  userName,
} from '../linux/processes.ts';
import { readText } from '../linux/system-files.ts';
import { printable } from '../support/printable.ts';

const YAMA_SCOPE = 'kernel.yama.ptrace_scope';
const AS_ROOT = 'run devcap as root, or with CAP_SYS_PTRACE';

/** What the kernel weighs when one process asks to trace another. */
export interface Circumstances {
  /** The process that traces the target already. */
  readonly tracer?: string;
  /** A user other than devcap's that the target runs as. */
  readonly otherUser?: string;
  /** Whether the target has changed its identity or has asked not to be traced. */
  readonly isProtected: boolean;
  readonly hasCapability: boolean;
  readonly yamaScope: number;
}

/** Why ptrace was refused, and what would allow it. */
export function explainRefusal({ tracer, otherUser, isProtected, hasCapability, yamaScope }: Circumstances): string {
  if (tracer) return `${tracer} traces it already, and a process can have one tracer; end that first`;
  if (yamaScope >= 3)
    return `${YAMA_SCOPE} is 3, which forbids all tracing until a reboot; set it lower in /etc/sysctl.d and reboot`;
  if (!hasCapability) {
    if (otherUser) return `it runs as ${otherUser}; ${AS_ROOT}`;
    if (isProtected) return `it is a setuid or setgid program, or has asked not to be traced; ${AS_ROOT}`;
    if (yamaScope > 0) return `${YAMA_SCOPE} is ${yamaScope}; ${AS_ROOT}, or run sysctl ${YAMA_SCOPE}=0 as root`;
  }
  const remedy = hasCapability ? 'allow ptrace in that policy' : `${AS_ROOT} (in Docker, --cap-add SYS_PTRACE)`;
  return `it has privileges that devcap lacks, or seccomp, AppArmor or SELinux forbids ptrace; ${remedy}`;
}

export const named = ({ name, pid }: ProcessStat): string => `${printable(name)} (pid ${pid})`;

function circumstancesOf(pid: number): Circumstances {
  const tracer = processStat(procNumber(pid, 'status', 'TracerPid') ?? 0);
  const uids = /^Uid:(.*)$/m.exec(readProcFile(pid, 'status'))?.[1].match(/\d+/g) ?? [];
  const otherUid = uids.map(Number).find((uid) => uid !== process.getuid?.());
  return {
    tracer: tracer && named(tracer),
    otherUser: otherUid === undefined ? undefined : userName(otherUid),
    // Reading this takes most of what tracing takes, but is not subject to Yama or seccomp.
    isProtected: readProcFile(pid, 'io') === '',
    hasCapability: hasCapability('CAP_SYS_PTRACE'),
    yamaScope: Number(readText('/proc/sys/kernel/yama/ptrace_scope')),
  };
}

export function describeRefusal(target: ProcessStat, name = named(target)): string {
  return `cannot trace ${name}: ${explainRefusal(circumstancesOf(target.pid))}`;
}
