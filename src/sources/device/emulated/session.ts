// Plays a script's calls on a new machine.
import type { Call, Outcome } from '../../../protocols/devices/dev/call.ts';
import { driverNamed, driverOf } from '../../../protocols/devices/dev/drivers.ts';
import type { Body, Recording } from '../../../protocols/devices/dev/ioctl-call.ts';
import { errnoNumbers, errorName } from '../../../protocols/devices/errno.ts';
import { type Layout, LP64 } from '../../../protocols/devices/structs/layout.ts';
import type { CallFault } from '../../kit/inject/calls.ts';
import { Machine } from './machine.ts';
import { Failure, fail, type Model, OpenFile, WAITING, type World } from './model.ts';
import { BACKING_FD } from './models/loop.ts';
import { type Operation, operationOf, type Target } from './operations.ts';
import type { OpenStep, Step } from './script/step.ts';

const SYSCALL_MS = 0.004;
const BETWEEN_CALLS_MS = 15;
const STARTING_MS = 200;
/** What a call on a file whose open failed is made with, as by a program that does not check. */
const NO_FD = -1;

/** A call, or with `outcome` its result. */
export interface CallEvent {
  readonly call: Call;
  readonly body?: Body;
  readonly outcome?: Outcome;
  readonly operation: Operation;
}

interface Descriptor extends Pick<Target, 'model' | 'file' | 'device'> {
  readonly process: Pick<Call, 'pid' | 'command'>;
  fd: number;
}

interface Pending {
  readonly call: Call;
  readonly operation: Operation;
  readonly began: number;
}

export class Session {
  /** Set to tamper with calls. */
  judge: ((call: Call, operation: Operation) => CallFault | undefined) | undefined;
  private readonly machine: Machine;
  /** By the number of the step that opened them. */
  private readonly descriptors = new Map<number, Descriptor>();
  private readonly used = new Set<number>();
  private readonly waiting = new Set<Pending>();
  private process: Descriptor['process'];

  constructor(
    private readonly world: World,
    private readonly recording: Recording,
    private readonly layout: Layout = LP64,
  ) {
    this.machine = new Machine(world);
    this.process = this.start('script');
  }

  /** A call that still waits at the end has no result. */
  *play(steps: readonly Step[]): Generator<CallEvent> {
    for (const step of steps) {
      if (step.op === 'wait') this.world.time += step.milliseconds * 1e6;
      else if (step.op === 'operator') step.act(this.machine);
      else if (step.op === 'process') {
        this.process = this.start(step.name);
        this.world.spend(STARTING_MS);
      } else {
        const descriptor = step.op === 'open' ? this.describe(step) : this.descriptors.get(step.file);
        if (!descriptor || (step.op === 'open' && step.isSocket)) continue;
        yield* this.begin(descriptor, this.operationOf(step, descriptor), step.op === 'open');
      }
      for (const pending of this.waiting) yield* this.attempt(pending);
      this.world.spend(BETWEEN_CALLS_MS);
    }
  }

  private start(command: string): Descriptor['process'] {
    this.world.pid = 1000 + ((this.world.pid + this.world.random.integer(1, 9) - 1000) % 4_000_000);
    return { pid: this.world.pid, command };
  }

  private describe({ file: number, path, flags, isSocket }: OpenStep): Descriptor {
    const model = (isSocket ? this.machine.cards : this.machine.devices).get(path) as Model;
    const node = model.node(path);
    const device = { ...node, path, driver: driverNamed(model.driver ?? '') ?? driverOf(node) };
    let fd = BACKING_FD + 1;
    while (this.used.has(fd)) fd++;
    this.used.add(fd);
    const descriptor = { model, file: new OpenFile(path, flags), device, process: this.process, fd };
    this.descriptors.set(number, descriptor);
    return descriptor;
  }

  private operationOf(step: Extract<Step, { file: number }>, descriptor: Descriptor): Operation {
    const { model, file, fd } = descriptor;
    if (step.op === 'open') {
      const attempt = (): number => {
        try {
          model.open?.(file);
        } catch (thrown) {
          if (thrown instanceof Failure) this.release(descriptor);
          throw thrown;
        }
        return fd;
      };
      return { call: { op: 'open', syscall: 'openat', flags: file.flags }, attempt };
    }
    const close = (): number => {
      this.release(descriptor);
      model.close?.(file);
      return 0;
    };
    const { world, layout, recording } = this;
    const operation: Operation =
      step.op === 'close'
        ? { call: { op: 'close', syscall: 'close' }, attempt: close }
        : operationOf(step, { ...descriptor, world, layout, recording });
    return fd === NO_FD ? { ...operation, attempt: () => fail('EBADF') } : operation;
  }

  private release(descriptor: Descriptor): void {
    this.used.delete(descriptor.fd);
    descriptor.fd = NO_FD;
  }

  /** As on Linux, a close that fails has closed its descriptor. */
  private tampered(operation: Operation, { errno, size }: CallFault, descriptor: Descriptor): Operation {
    const attempt = (): number | Uint8Array => {
      if (!errno) return operation.attempt(size);
      if (operation.call.op === 'open') this.release(descriptor);
      if (operation.call.op === 'close') operation.attempt();
      return fail(errorName(errno));
    };
    return { ...operation, attempt };
  }

  private *begin(descriptor: Descriptor, operation: Operation, isOpen: boolean): Generator<CallEvent> {
    const { world, layout } = this;
    const { process, device, fd } = descriptor;
    const id = ++world.calls;
    const asked = {
      ...operation.call,
      ...process,
      id,
      tid: process.pid,
      layout,
      file: device,
      fd: isOpen ? NO_FD : fd,
    };
    const fault = this.judge?.(asked, operation);
    const call = { ...asked, injected: fault?.name };
    const pending = {
      call,
      operation: fault ? this.tampered(operation, fault, descriptor) : operation,
      began: world.time,
    };
    yield { call, operation, body: operation.sent };
    world.time += Math.round(1e6 * (fault?.delay ?? 0));
    this.waiting.add(pending);
    yield* this.attempt(pending);
  }

  private *attempt(pending: Pending): Generator<CallEvent> {
    const { call, operation, began } = pending;
    let answer: number | Uint8Array = -1;
    let errno = 0;
    try {
      answer = operation.attempt();
    } catch (thrown) {
      if (thrown === WAITING) return;
      if (!(thrown instanceof Failure)) throw thrown;
      errno = errnoNumbers()[thrown.errno];
    }
    this.waiting.delete(pending);
    this.world.spend(SYSCALL_MS);
    const [result, body] =
      typeof answer === 'number' ? [answer, call.ioctl?.atExit(errno !== 0)] : [answer.length, { bytes: answer }];
    yield { call, operation, body, outcome: { result, errno, nanoseconds: this.world.time - began } };
  }
}
