// Answers a real program's calls from the models, and records them as `dev` does those to real devices.

import { constants } from 'node:os';
import { isDeepStrictEqual } from 'node:util';
import { LOCK_NB } from '../../../../linux/file-lock.ts';
import { SYSCALL_NAMES, type SyscallName } from '../../../../linux/syscall-numbers.ts';
import type { OpenFile as RealFile } from '../../../../linux/tracee/files.ts';
import { FILE_IOCTLS } from '../../../../linux/tty-ioctls.ts';
import { portableOpenFlags } from '../../../../protocols/devices/dev/arguments.ts';
import { driverNamed, driverOf } from '../../../../protocols/devices/dev/drivers.ts';
import { errnoNumbers } from '../../../../protocols/devices/errno.ts';
import { Random } from '../../../../support/random.ts';
import { word } from '../../../../tracer/arguments.ts';
import type { Call } from '../../../../tracer/call.ts';
import type { RecordWriter } from '../../../../tracer/ring.ts';
import { Guard } from '../../../../tracer/sandbox/guard.ts';
import { Sandbox } from '../../../../tracer/sandbox/sandbox.ts';
import type { Tampering } from '../../../../tracer/tampering.ts';
import type { Device, DevSettings } from '../../dev/devices.ts';
import { DevObserver, isWireless, type State } from '../../dev/observer.ts';
import type { DevMessage } from '../../dev/transfers.ts';
import { machineForPrograms } from '../machine.ts';
import { type Devices, Failure, fail, type Model, OpenFile, WAITING, World } from '../model.ts';
import { SECTOR_BYTES } from '../models/block.ts';
import { answerIoctl } from '../program-ioctl.ts';
import { recordedDevices } from '../recorded/devices.ts';
import { type ModelNode, type StandIn, StandIns } from './stand-ins.ts';
import { diskTables } from './tables.ts';
import { programMemory, seek, transfer } from './transfers.ts';

const { EAGAIN, EINTR, EINVAL, ENODEV } = constants.errno;

const LOCK_RETRY_MS = 20;

export interface ProgramSettings extends DevSettings {
  /** Where the overlay lies. */
  readonly folder: string;
  readonly seed: number;
  /** Without it, the models answer. */
  readonly recording?: { readonly file: string; readonly strict: boolean; readonly speed: number };
}

function nodeOf(path: string, model: Model): ModelNode {
  const node = model.node(path);
  const name = model.driver;
  const driver = driverNamed(name ?? '') ?? driverOf(node, () => (name ? { name } : undefined));
  const files = {
    ro: 0,
    removable: 0,
    ...(model.size !== undefined && { size: Math.floor(model.size / SECTOR_BYTES) }),
  };
  const sysfs = model.sysfs ?? (node.type === 'block' ? { class: 'block', files } : undefined);
  return { ...node, path, driver, model, sysfs };
}

export class ProgramObserver extends DevObserver {
  private readonly sandbox: Sandbox<ModelNode>;
  private readonly standIns: StandIns;
  private readonly world: World;
  private readonly machine: Devices;
  private readonly offered = new Map<string, ModelNode>();
  private readonly byFile = new WeakMap<RealFile, Device>();

  constructor(writer: RecordWriter<DevMessage>, settings: ProgramSettings) {
    super(writer, settings);
    const { folder, seed, recording } = settings;
    const onMiss = (text: string): void => {
      writer.shared = 1;
      writer.warn(text);
    };
    this.world = new World(new Random(seed));
    this.machine = recording
      ? recordedDevices(recording.file, this.world, recording, onMiss)
      : machineForPrograms(this.world);
    this.sandbox = new Sandbox(folder, new Guard(writer, true));
    this.standIns = new StandIns(this.sandbox.overlay);
    this.offerDevices();
  }

  needs(): readonly SyscallName[] {
    return SYSCALL_NAMES;
  }

  intercept(tampering: Tampering, name: SyscallName | undefined): void {
    this.sandbox.intercept(tampering, name);
    const standIn = name === 'flock' && this.standIns.at(tampering.thread.file(word(0))?.path ?? '');
    if (!standIn) return;
    this.settle();
    const result = standIn.lock(word(1));
    if (result === -EAGAIN && !(word(1) & LOCK_NB)) tampering.retryAfter(LOCK_RETRY_MS);
    else tampering.answer(result);
  }

  override enter(call: Call): State | undefined {
    const { opening } = this.sandbox;
    const standIn = call.file && this.standIns.at(call.file.path);
    const { offset } = call;
    if (standIn?.node.model.hasPositions && (call.op === 'read' || call.op === 'write'))
      call.offset ??= standIn.file.position;
    // The program then falls back to read and write, and no rule has counted this call.
    if (standIn && (call.peer >= 0 || call.syscall === 'vmsplice')) call.answer(-EINVAL);
    const state = super.enter(call);
    if (call.isAnswered) return state;
    if (opening) this.open(call, opening);
    else if (standIn) this.serve(call, standIn, offset);
    else if (isWireless(call)) {
      const card = this.cardOf(call);
      call.answer(card ? this.attempt(() => this.control(call, card, new OpenFile(card.path, 0))) : -ENODEV);
    }
    return state;
  }

  ended(): void {
    this.settle();
  }

  finished(): void {
    this.machine.finish?.();
  }

  /** The harmless devices are left out, and the real ones show as they are refused. */
  protected override deviceOf(call: Call): Device | undefined {
    const { opening, refused } = this.sandbox;
    const { file, thread } = call;
    const node = opening ?? (isWireless(call) ? this.cardOf(call) : file && this.standIns.at(file.path)?.node);
    if (!node) {
      const real = refused ?? (call.isAnswered ? file : undefined);
      return real && this.devices.of(real, thread.id);
    }
    const known = file?.type === 'fifo' ? this.byFile.get(file) : undefined;
    if (known) return known;
    const device = {
      ...this.devices.emulated(node),
      isDirect: file && this.standIns.at(file.path)?.file.has('O_DIRECT'),
    };
    if (file) this.byFile.set(file, device);
    return device;
  }

  private cardOf(call: Call): ModelNode | undefined {
    const name = this.interfaceOf(call);
    const model = this.machine.cards.get(name);
    return model && nodeOf(name, model);
  }

  /** Partitions come and go, and what sysfs says of a disk may change. */
  private offerDevices(): void {
    const { overlay } = this.sandbox;
    const { devices } = this.machine;
    const before = [...this.offered.values()];
    for (const [path, node] of this.offered) {
      const { sysfs = node.sysfs } = node.model;
      if (devices.get(path) === node.model && isDeepStrictEqual(sysfs, node.sysfs)) continue;
      overlay.remove(node);
      this.offered.delete(path);
    }
    for (const [path, model] of devices) {
      if (this.offered.has(path)) continue;
      const node = nodeOf(path, model);
      overlay.add(node);
      this.offered.set(path, node);
    }
    const nodes = [...this.offered.values()];
    if (nodes.length !== before.length || nodes.at(-1) !== before.at(-1))
      for (const [path, text] of diskTables(nodes)) overlay.show(path, text);
  }

  /** Gives what the program gets. A call that would wait has -EAGAIN. */
  private attempt(work: () => number): number {
    this.world.time = this.writer.now;
    try {
      return work();
    } catch (thrown) {
      if (thrown === WAITING) return -EAGAIN;
      if (thrown instanceof Failure) return -errnoNumbers()[thrown.errno];
      throw thrown;
    } finally {
      this.world.time = this.writer.now;
      this.standIns.refresh(this.world);
    }
  }

  private open(call: Call, node: ModelNode): void {
    this.settle();
    const file = new OpenFile(node.path, portableOpenFlags(call.flags));
    const result = this.attempt(() => node.model.open?.(file) ?? 0);
    if (result < 0) {
      call.answer(result);
      return;
    }
    const standIn = this.standIns.make(node, file);
    this.standIns.refresh(this.world);
    this.sandbox.redirect(call, standIn.path);
    call.tampering.afterwards((fd) => void (fd < 0 && this.close(standIn)));
  }

  private close(standIn: StandIn): number {
    this.standIns.remove(standIn);
    const result = this.attempt(() => standIn.node.model.close?.(standIn.file) ?? 0);
    if (standIn.node.type === 'block') this.offerDevices();
    return result;
  }

  /** Closes the files whose last descriptors have gone, and gives the first error. */
  private settle(): number | undefined {
    return this.standIns
      .closed()
      .map((standIn) => this.close(standIn))
      .find((result) => result < 0);
  }

  private serve(call: Call, standIn: StandIn, offset: number | undefined): void {
    if (call.op === 'close') call.tampering.afterwards(() => this.settle());
    if (call.op === 'close' || (call.op === 'ioctl' && FILE_IOCTLS.includes(call.flags))) return;
    const work = (): number => this.operate(call, standIn, offset);
    const result = this.attempt(work);
    if (result !== -EAGAIN || call.op !== 'read') {
      call.answer(result);
      return;
    }
    // The kernel now has the program wait on the pipe, or not, as its flags say.
    if (!standIn.node.model.readyAt) standIn.readyIn(Number.POSITIVE_INFINITY);
    call.tampering.afterwards((woken) => {
      const late = woken > 0 ? this.attempt(work) : woken;
      return woken > 0 && late === -EAGAIN ? -EINTR : late;
    });
  }

  private operate(call: Call, standIn: StandIn, offset: number | undefined): number {
    const { node, file } = standIn;
    file.longBytes = call.abi.pointerBytes;
    file.isSecret = node.driver.isTerminal === true && this.wasSecret;
    if (call.op === 'read' || call.op === 'write') return transfer(call, standIn, offset);
    if (call.op === 'seek') return seek(call, standIn);
    if (call.op === 'ioctl') return this.control(call, node, file);
    if (call.op === 'sync') return node.model.sync ? (node.model.sync() ?? 0) : fail('EINVAL');
    this.writer.warn(`refused to map ${node.path} into memory, where no model could see what is done with it`);
    return fail('ENODEV');
  }

  private control(call: Call, node: ModelNode, file: OpenFile): number {
    const { model } = node;
    const [ioctl, memory] = [this.ioctlOf(call, node), programMemory(call)];
    const result = model.control ? model.control(file, ioctl, memory) : answerIoctl(model, ioctl, memory);
    if (node.type === 'block') this.offerDevices();
    return result;
  }
}
