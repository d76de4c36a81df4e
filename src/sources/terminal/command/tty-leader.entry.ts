// The leader of an interactive command's session. It does for one job what a shell does, and outlives a killed devcap.
import { constants as files, openSync } from 'node:fs';
import { constants } from 'node:os';
import { ignore } from '../../../lifetime/signals.ts';
import { begin } from '../../../lifetime/start.ts';
import { signalProcess, watchChild } from '../../../linux/spawn.ts';
import { foregroundGroup, getTermios, setForegroundGroup, setTermios } from '../../../linux/termios.ts';
import { rawMode, type Termios } from '../../../linux/termios-flags.ts';
import { DevcapError, ExitCode, reason } from '../../../support/errors.ts';
import { startProgram } from '../../kit/program.ts';
import type { LeaderMessage, LeaderReport, LeaderRequest } from './session.ts';

const { SIGTTIN, SIGTTOU } = constants.signals;

function report(message: LeaderReport): void {
  if (process.connected) process.send?.(message, () => {});
}

/** The user's shell may have set the terminal up again already, and that is left alone. */
function restoreIfRaw(fd: number, settings: Termios): void {
  const { iflag, lflag } = getTermios(fd);
  const raw = rawMode(settings);
  if (iflag === raw.iflag && lflag === raw.lflag) setTermios(fd, settings);
}

function runJob({ program, terminal }: LeaderRequest): void {
  // This process leads a session without a terminal, so opening one makes it the controlling terminal.
  const fd = openSync(terminal, files.O_RDWR);
  const pid = startProgram(program, terminal, 'group');
  setForegroundGroup(fd, pid);
  report({ pid });
  watchChild(pid, (change) => {
    // The job may have touched the terminal in the moment before it was given the foreground.
    const wasEarly = 'stoppedBy' in change && (change.stoppedBy === SIGTTIN || change.stoppedBy === SIGTTOU);
    if (wasEarly && foregroundGroup(fd) === pid) signalProcess(-pid, 'SIGCONT');
    else report(change);
  });
}

begin();
// A hang-up reaches the job when this process exits, which it does as soon as devcap has gone.
ignore('SIGHUP');
process.once('message', (request: LeaderMessage) => {
  process.on('disconnect', () => {
    try {
      if (request.userSettings) restoreIfRaw(request.userTerminal, request.userSettings);
    } finally {
      process.exit();
    }
  });
  try {
    runJob(request);
  } catch (error) {
    report({ failure: reason(error), exitCode: error instanceof DevcapError ? error.exitCode : ExitCode.fault });
  }
});
