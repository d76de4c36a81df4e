// Gives a command the signals that it would have had without devcap, and the capture those that ask for a stop.

import { constants } from 'node:os';
import { createInterface } from 'node:readline';
import { unlessStopped } from '../../lifetime/caller.ts';
import { Child } from '../../lifetime/children.ts';
import { ignore, onSignals, onStop, raise, type Signal, STOP_SIGNALS, USER_SIGNALS } from '../../lifetime/signals.ts';
import { hasSignal, ignoredIn, inherited } from '../../lifetime/start.ts';
import { ignoreUnheardSignals } from '../../linux/inheritance.ts';
import { processStat, readProcFile } from '../../linux/processes.ts';
import { type ProcessEnd, signalProcess } from '../../linux/spawn.ts';
import { ShellCode } from '../../support/errors.ts';

const KEY_SIGNALS: readonly Signal[] = ['SIGINT', 'SIGQUIT'];
const JOB_SIGNALS: readonly Signal[] = ['SIGTSTP', 'SIGCONT'];
/** Notes each signal, and answers a signal's number with 1 if that has come since it was last asked. */
const PROBE = `trap '' PROF; for n; do trap "got$n=1 any=1" $n; done
while any=; read n || [ "$any" ]; do [ "$n" ] && eval "echo \\$got$n; got$n="; done`;

const has = (mask: bigint, signal: Signal): boolean => hasSignal(mask, constants.signals[signal]);

/** Node does not say who sent a signal. This process of devcap's group gets those that are sent to all of that. */
class GroupProbe extends Child {
  private readonly answers = createInterface(this.stdout)[Symbol.asyncIterator]();

  constructor() {
    const numbers = [...STOP_SIGNALS, ...USER_SIGNALS, ...JOB_SIGNALS].map((name) => `${constants.signals[name]}`);
    super(['/bin/sh', '-c', PROBE, 'sh', ...numbers], { env: {} });
  }

  async hasHad(signal: Signal): Promise<boolean> {
    this.process.stdin?.write(`${constants.signals[signal]}\n`);
    return (await this.answers.next()).value === '1';
  }
}

export class SignalRelay {
  /** The last signal that asked for a stop. */
  stoppedBy: Signal | undefined;
  /** Whether the last of the job's signals asked it to suspend. */
  isSuspending = false;
  private probe: GroupProbe | undefined;
  private pid: number | undefined;
  /** The capture's turn at a Ctrl-C, which comes when the command has ended. */
  private heldStop: (() => void) | undefined;
  private substituted: Signal | undefined;
  private removals: (() => void)[] = [];

  /**
   * Without a user at devcap's streams, a signal only means that the capture is to stop, and none is relayed. A command
   * on a terminal of its own gets its keys there, and the signals that stop it from `stopTerminal`.
   */
  constructor(
    hasUser: boolean,
    private readonly stopTerminal?: (signal: Signal) => void,
  ) {
    if (!hasUser) return;
    ignoreUnheardSignals();
    this.probe = new GroupProbe();
  }

  started(pid: number): void {
    this.pid = pid;
    if (!this.probe) return;
    this.removals = [
      onStop((signal, passOn) => void this.relay(signal, passOn)),
      onSignals(USER_SIGNALS, (signal) => void this.relay(signal)),
      onSignals(this.stopTerminal ? [] : JOB_SIGNALS, (signal) => {
        this.isSuspending = signal === 'SIGTSTP';
        if (this.isSuspending && this.pid === undefined) raise(signal);
        void this.relay(signal);
      }),
    ];
  }

  /** Gives the exit code that a shell would. */
  ended(end: ProcessEnd): number {
    this.pid = undefined;
    // The Ctrl-C that has ended it may still be on its way to devcap, which must give the command's code.
    if (this.probe) ignore('SIGINT');
    this.heldStop?.();
    if ('code' in end) return unlessStopped(end.code);
    const { signals } = constants;
    return unlessStopped(
      ShellCode.signalled +
        (this.substituted && end.signal === signals.SIGTERM ? signals[this.substituted] : end.signal),
    );
  }

  /** Asks the command to end. If it ignores the signal only because of nohup or a script's `&`, it gets SIGTERM. */
  askToEnd(signal: Signal): void {
    if (this.pid === undefined) return;
    const ignored = ignoredIn(readProcFile(this.pid, 'status')) ?? 0n;
    this.substituted = has(ignored & inherited.ignoredSignals, signal) ? signal : undefined;
    const sent = this.substituted ? 'SIGTERM' : signal;
    if (this.stopTerminal) this.stopTerminal(sent);
    else signalProcess(this.pid, sent);
  }

  close(): void {
    this.probe?.kill('SIGKILL');
    this.probe = undefined;
    for (const remove of this.removals) remove();
  }

  /** What was sent to devcap's group has reached the command already, unless that is in another. */
  private send(signal: Signal, toGroup: boolean): void {
    const command = processStat(this.pid ?? 0);
    if (!command || (toGroup && command.group === processStat(process.pid)?.group)) return;
    signalProcess(toGroup ? -command.group : command.pid, signal);
  }

  private async relay(signal: Signal, stop?: () => void): Promise<void> {
    const toGroup = await this.probe?.hasHad(signal);
    if (!this.probe) return;
    if (!stop) return this.send(signal, toGroup === true);
    const isKey = toGroup && KEY_SIGNALS.includes(signal) && this.pid !== undefined;
    // Ctrl-C on a script spares what the script has started with `&`.
    if (isKey && has(inherited.ignoredSignals, signal)) return;
    this.stoppedBy = signal;
    if (toGroup && !this.stopTerminal) this.send(signal, true);
    else this.askToEnd(signal);
    // A command may take Ctrl-C and go on, as an interpreter does.
    if (isKey && !this.stopTerminal) this.heldStop = stop;
    else stop();
  }
}
