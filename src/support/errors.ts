import { getSystemErrorMap } from 'node:util';

export const ExitCode = { done: 0, checkFailed: 1, usage: 2, fault: 3 } as const;
/** What a shell gives for a command that is there but does not start, for one that is not, and adds to a signal. */
export const ShellCode = { cannotRun: 126, notFound: 127, signalled: 128 } as const;

/** A failure that is shown as its message alone: the cause, then the remedy. */
export class DevcapError extends Error {
  constructor(
    message: string,
    readonly exitCode: number,
  ) {
    super(message);
    this.name = new.target.name;
  }
}

/** Bad usage: an option, a filter, a script or a rule. */
export class UsageError extends DevcapError {
  constructor(message: string) {
    super(message, ExitCode.usage);
  }
}

/** Something that devcap does not have, and tshark may. `what` is a noun phrase: "the output -T pdml". */
export class UnsupportedError extends UsageError {
  constructor(
    message: string,
    readonly what: string,
    /** Set where it is a field. */
    readonly field?: string,
  ) {
    super(message);
  }
}

/** A device or a file failed. */
export class FaultError extends DevcapError {
  constructor(message: string) {
    super(message, ExitCode.fault);
  }
}

/** A signal has stopped the run. Unlike a fault in one of its parts, that is never passed over. */
export class InterruptedError extends DevcapError {
  constructor(what: string) {
    super(`${what}, so its result is partial`, ExitCode.fault);
  }
}

/** The errno name of a system error, such as `ENOENT`. */
export function errorCode(error: unknown): string | undefined {
  return error instanceof Error && 'code' in error && typeof error.code === 'string' ? error.code : undefined;
}

/** For a call whose failure needs no explaining, such as a look at a process that may have ended. */
export function attempt<Result>(call: () => Result): Result | undefined {
  try {
    return call();
  } catch {
    return undefined;
  }
}

/** Why a call failed, without its name and arguments: "no such file or directory". */
export function reason(error: unknown): string {
  const code = errorCode(error);
  if (code === 'EISDIR') return 'it is a folder';
  for (const [name, text] of getSystemErrorMap().values()) if (name === code) return text;
  return error instanceof Error ? error.message : String(error);
}
