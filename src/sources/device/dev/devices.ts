// Which of the tracees' files are the devices that the user wants, and what is known of each.
import { registeredDriver } from '../../../linux/device-drivers.ts';
import { major, minor } from '../../../linux/device-number.ts';
import type { OpenFile } from '../../../linux/tracee/files.ts';
import type { DeviceFile } from '../../../protocols/devices/dev/call.ts';
import type { DeviceNode, Driver } from '../../../protocols/devices/dev/driver.ts';
import { driverOf } from '../../../protocols/devices/dev/drivers.ts';
import type { Recording } from '../../../protocols/devices/dev/ioctl-call.ts';
import type { SecretOptions } from '../../kit/dialogue/options.ts';
import { TwoWayPrompts } from '../../kit/dialogue/two-way-prompts.ts';
import type { InjectionOptions } from '../../kit/inject/options.ts';
import type { NodeIdentity } from '../../kit/tracing/identity.ts';
import { isNode, realDevice } from '../../kit/tracing/identity.ts';

export interface DevSettings extends Recording {
  /** With neither, every device but the terminals. */
  readonly nodes: readonly NodeIdentity[];
  readonly interfaces: readonly string[];
  readonly secrets: SecretOptions;
  /** For an observer that is `injecting`. */
  readonly injection?: InjectionOptions;
}

/** Character devices whose position is an address. The others have none, or one that means nothing. */
const POSITIONED = /^(?:mem|kmem|port|cpuid|cpu\/msr|vcs|fb|mtd|nvram)$/;
const NO_DRIVER: Driver = { name: 'none', nodes: [], ioctls: [] };
const SOCKET: DeviceNode = { type: 'socket', major: 0, minor: 0 };
/** Of the numbers of ptys and the like there is no end. */
const MAX_KNOWN = 4096;

const nodeOf = (type: DeviceNode['type'], device: number): DeviceNode => ({
  type,
  major: major(device),
  minor: minor(device),
});

/** One thread's descriptor for a device. */
export interface Device extends DeviceFile {
  readonly hasPositions?: boolean;
  readonly passwords?: TwoWayPrompts;
  /** Of an emulated one, whose descriptor does not tell: whether it was opened with O_DIRECT. */
  readonly isDirect?: boolean;
  /** For `NoteWriter`. */
  slot: number;
}

export class Devices {
  private readonly byFile = new WeakMap<OpenFile, Device | null>();
  private readonly byNumber = new Map<string, Pick<Device, 'driver' | 'passwords'>>();
  private readonly takesAll: boolean;

  constructor(
    private readonly settings: DevSettings,
    private readonly onTerminalPassedOver: () => void,
  ) {
    this.takesAll = settings.nodes.length + settings.interfaces.length === 0;
  }

  /** Nothing for a file that is not wanted. */
  of(file: OpenFile, thread: number): Device | undefined {
    const { type } = file;
    if (type !== 'char' && type !== 'block' && type !== 'fifo') return undefined;
    let device = this.byFile.get(file);
    if (device === undefined) {
      device = this.describe(file, nodeOf(type, file.device), thread);
      this.byFile.set(file, device);
    }
    return device ?? undefined;
  }

  wireless(name: string): Device | undefined {
    const isWanted = this.takesAll || this.settings.interfaces.includes(name);
    return isWanted ? { ...SOCKET, path: name, driver: driverOf(SOCKET), slot: 0 } : undefined;
  }

  /** For an open that found nothing where a device should be. */
  missing(path: string): Device | undefined {
    const named = this.settings.nodes.find((node) => node.path === path);
    // A file that could not be looked up beforehand is still the one that the user named.
    if (named?.type === 'char' || named?.type === 'block' || named?.type === 'fifo') {
      const node = nodeOf(named.type, named.device);
      return { ...node, driver: this.know(node).driver, path, slot: 0 };
    }
    const isWanted = this.takesAll && /^\/dev\/(?!shm\/|mqueue\/|hugepages\/|fd\/|std)/.test(path);
    return isWanted ? { type: 'char', major: 0, minor: 0, path, driver: NO_DRIVER, slot: 0 } : undefined;
  }

  /** For a device that no file of this machine's stands behind. */
  emulated(file: DeviceFile): Device {
    return { ...file, passwords: file.driver.isTerminal ? this.know(file, file.driver).passwords : undefined, slot: 0 };
  }

  private describe(file: OpenFile, node: DeviceNode, thread: number): Device | null {
    if (!this.takesAll && !this.settings.nodes.some((each) => isNode(each, file, thread))) return null;
    const known = this.know(node);
    if (this.takesAll && known.driver.isTerminal) {
      this.onTerminalPassedOver();
      return null;
    }
    const hasPositions = node.type === 'block' || POSITIONED.test(known.driver.name);
    // A prompt and its answer may use two names of one terminal.
    const real = known.passwords && this.know(nodeOf('char', realDevice(file.device, thread)));
    return {
      ...node,
      driver: known.driver,
      passwords: real?.passwords ?? known.passwords,
      path: file.path,
      hasPositions,
      slot: 0,
    };
  }

  private know(node: DeviceNode, given?: Driver): Pick<Device, 'driver' | 'passwords'> {
    const key = `${node.type} ${node.major} ${node.minor}`;
    let known = this.byNumber.get(key);
    if (!known) {
      const { showSecrets, secrets } = this.settings;
      const driver = given ?? driverOf(node, registeredDriver);
      known = { driver, passwords: driver.isTerminal && !showSecrets ? new TwoWayPrompts(secrets) : undefined };
      if (this.byNumber.size >= MAX_KNOWN) this.byNumber.clear();
      this.byNumber.set(key, known);
    }
    return known;
  }
}
