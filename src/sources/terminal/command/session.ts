import { startHelper } from '../../../lifetime/children.ts';
import { type ProcessChange, type Program, watchChild } from '../../../linux/spawn.ts';
import type { Termios } from '../../../linux/termios-flags.ts';
import { DevcapError, FaultError } from '../../../support/errors.ts';
import { startProgram } from '../../kit/program.ts';

export interface LeaderRequest {
  readonly program: Program;
  readonly terminal: string;
  /** What to put back on the user's terminal if devcap cannot. */
  readonly userSettings: Termios | undefined;
}

/** With the leader's descriptor for the user's terminal. */
export type LeaderMessage = LeaderRequest & { readonly userTerminal: number };

export type LeaderReport =
  { readonly pid: number } | { readonly failure: string; readonly exitCode: number } | ProcessChange;

export interface SessionEvents {
  /** The command's pid, which is also its process group. */
  started(pid: number): void;
  changed(change: ProcessChange): void;
  failed(error: unknown): void;
}

/** Runs a program as the leader of the terminal's session. The result lets go of it. */
export function startSession(program: Program, terminal: string, events: SessionEvents): () => void {
  const pid = startProgram(program, terminal, 'session');
  events.started(pid);
  return watchChild(pid, events.changed);
}

/**
 * Runs a program as a job under a leader of devcap's. The kernel does not let a session's leader be suspended, so this
 * is what makes Ctrl-Z work on the command itself. The result lets go of it.
 */
export function startJob(request: LeaderRequest, events: SessionEvents): () => void {
  // The descriptors that the command inherits keep their numbers, and the leader's own take the first that are free.
  const kept = request.program.inherits.descriptors;
  const numbers = [...Array(Math.max(2, ...kept) + 3).keys()];
  const [userTerminal, channel] = numbers.filter((fd) => fd > 2 && !kept.includes(fd));
  const stdio = numbers.map((fd) =>
    kept.includes(fd) ? fd : fd === userTerminal ? 0 : fd === channel ? 'ipc' : 'ignore',
  );
  const helper = startHelper('tty-leader.entry.js', [], { serialization: 'advanced', stdio });
  const leader = helper.process;
  // It has work to do when devcap has gone.
  helper.release();
  leader.on('message', (report: LeaderReport) => {
    if ('pid' in report) events.started(report.pid);
    else if ('failure' in report) events.failed(new DevcapError(report.failure, report.exitCode));
    else events.changed(report);
  });
  void helper.ended.then(({ text }) => events.failed(new FaultError(`the command's session leader is gone: ${text}`)));
  leader.send({ ...request, userTerminal } satisfies LeaderMessage);
  return () => {
    if (leader.connected) leader.disconnect();
    leader.unref();
  };
}
