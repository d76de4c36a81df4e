// Gives a command the signals that it would have had without devcap, and the capture those that ask for a stop.
import { constants } from 'node:os';
import { Child } from '../../lifetime/children.ts';
import { onSignals, onStop, type Signal, USER_SIGNALS } from '../../lifetime/signals.ts';
import { inherited } from '../../lifetime/start.ts';
import { ignoreRealTimeSignals } from '../../linux/inheritance.ts';
import { readProcFile } from '../../linux/processes.ts';
import type { ProcessEnd } from '../../linux/spawn.ts';

/** What a shell adds to the number of the signal that ended a command. */
const SIGNALLED = 128;
const KEY_SIGNALS: readonly Signal[] = ['SIGINT', 'SIGQUIT'];

const has = (mask: bigint, signal: Signal): boolean => ((mask >> BigInt(constants.signals[signal] - 1)) & 1n) === 1n;

/**
 * Node does not say who sent a signal. This process of devcap's group ends on one that was sent to the whole group, as
 * Ctrl-C is.
 */
function startGroupProbe(): Child {
  const script = `ulimit -c 0; trap 'exit ${SIGNALLED + constants.signals.SIGTSTP}' TSTP; read line`;
  return new Child(['/bin/sh', '-c', script], { env: {}, stdio: ['pipe', 'ignore', 'ignore'] });
}

export interface Recipient {
  /** Whether it is in devcap's process group, and so has had what was sent to that. */
  readonly sharesGroup: boolean;
  send(signal: Signal, wasToGroup: boolean): void;
}

export class SignalRelay {
  /** The last signal that asked for a stop. */
  stoppedBy: Signal | undefined;
  private probe: Child | undefined;
  private pid: number | undefined;
  /** The capture's turn at a Ctrl-C, which comes when the command has ended. */
  private heldStop: (() => void) | undefined;
  private substituted: Signal | undefined;
  private removals: (() => void)[] = [];

  /** Without a user at devcap's streams, a signal only means that the capture is to stop, and none is relayed. */
  constructor(
    private readonly recipient: Recipient,
    hasUser: boolean,
  ) {
    if (hasUser) this.probe = startGroupProbe();
  }

  started(pid: number): void {
    this.pid = pid;
    if (!this.probe) return;
    ignoreRealTimeSignals();
    const others: readonly Signal[] = this.recipient.sharesGroup ? [...USER_SIGNALS, 'SIGTSTP'] : USER_SIGNALS;
    this.removals = [
      onStop((signal, passOn) => void this.relay(signal, passOn)),
      onSignals(others, (signal, passOn) => (signal === 'SIGTSTP' && !this.pid ? passOn() : void this.relay(signal))),
    ];
  }

  /** Gives the exit code that a shell would. */
  ended(end: ProcessEnd): number {
    this.pid = undefined;
    this.heldStop?.();
    if ('code' in end) return end.code;
    const { signals } = constants;
    return SIGNALLED + (this.substituted && end.signal === signals.SIGTERM ? signals[this.substituted] : end.signal);
  }

  /** Asks the command to end. If it ignores the signal only because of nohup or a script's `&`, it gets SIGTERM. */
  askToEnd(signal: Signal): void {
    if (this.pid === undefined) return;
    const ignored = BigInt(`0x${/^SigIgn:\s*(\w+)/m.exec(readProcFile(this.pid, 'status'))?.[1] ?? 0}`);
    this.substituted = has(ignored & inherited.ignoredSignals, signal) ? signal : undefined;
    this.recipient.send(this.substituted ? 'SIGTERM' : signal, false);
  }

  close(): void {
    this.probe?.kill();
    this.probe = undefined;
    for (const remove of this.removals) remove();
  }

  private async wasSentToGroup(signal: Signal): Promise<boolean> {
    const { probe } = this;
    this.probe = startGroupProbe();
    probe?.process.stdin?.destroy();
    const ending = await probe?.ended;
    return ending?.signal === signal || ending?.code === SIGNALLED + constants.signals[signal];
  }

  private async relay(signal: Signal, stop?: () => void): Promise<void> {
    const { recipient } = this;
    const toGroup = await this.wasSentToGroup(signal);
    if (!this.probe) return;
    const hasIt = toGroup && recipient.sharesGroup;
    if (!stop) return this.pid === undefined || hasIt ? undefined : recipient.send(signal, toGroup);
    const isKey = toGroup && KEY_SIGNALS.includes(signal) && this.pid !== undefined;
    // Ctrl-C on a script spares what the script has started with `&`.
    if (isKey && has(inherited.ignoredSignals, signal)) return;
    this.stoppedBy = signal;
    if (!hasIt) this.askToEnd(signal);
    // A command may take Ctrl-C and go on, as an interpreter does.
    if (isKey && hasIt) this.heldStop = stop;
    else stop();
  }
}
