// Makes dev traces of devices that no test machine has, with devcap's own encoder.
import { portableOpenFlags } from '../../../../../src/protocols/devices/dev/arguments.ts';
import type { Call, DeviceFile } from '../../../../../src/protocols/devices/dev/call.ts';
import { requestNumber } from '../../../../../src/protocols/devices/dev/driver.ts';
import { allIoctls, driverOf } from '../../../../../src/protocols/devices/dev/drivers.ts';
import { DevFrameEncoder } from '../../../../../src/protocols/devices/dev/encoder.ts';
import { type Body, IoctlCall } from '../../../../../src/protocols/devices/dev/ioctl-call.ts';
import { errnoNumbers } from '../../../../../src/protocols/devices/errno.ts';
import { encode } from '../../../../../src/protocols/devices/structs/codec.ts';
import { type Layout, LP64 } from '../../../../../src/protocols/devices/structs/layout.ts';
import type { Members } from '../../../../../src/protocols/devices/structs/types.ts';
import { ARENA_ADDRESS, Arena } from '../../../../../src/sources/device/emulated/arena.ts';
import { scratchFile } from '../../../../support/scratch.ts';
import { file, le } from '../../../../support/trace-bytes.ts';

const NODES = {
  '/dev/i2c-91': ['char', 89, 91],
  '/dev/spidev9.0': ['char', 153, 0],
  '/dev/input/event91': ['char', 13, 291, 'input'],
  '/dev/hidraw91': ['char', 240, 91, 'hidraw'],
  '/dev/widget': ['char', 241, 0, 'widget'],
  '/dev/nst9': ['char', 9, 137],
  '/dev/st9': ['char', 9, 9],
  '/dev/sdz': ['block', 65, 144],
  '/dev/sg91': ['char', 21, 91],
  '/dev/rtc9': ['char', 242, 9, 'rtc'],
  '/dev/null': ['char', 1, 3],
  '/dev/hwrng': ['char', 10, 183],
} as const;
export type Path = keyof typeof NODES;

export const bytes = (hex: string) => Buffer.from(hex.replaceAll(' ', ''), 'hex');

export function deviceAt(path: Path): DeviceFile {
  const [type, major, minor, name = ''] = NODES[path];
  return { type, major, minor, path, driver: driverOf({ type, major, minor }, () => ({ name })) };
}

/** A value, or what the argument points to. */
export type Given = number | Buffer | Members;

/** An ioctl at its entry, in memory of its own. */
export function ioctlCall(device: DeviceFile, layout: Layout, name: string | number, given: Given, snaplen: number) {
  const ioctl = allIoctls().get(String(name));
  const type = ioctl?.takes ?? ioctl?.gives;
  const arena = new Arena(layout);
  const fill = (content: Given) => {
    if (Buffer.isBuffer(content)) content.copy(arena.bytes);
    else if (type && typeof content === 'object') arena.store(type, content);
  };
  fill(given);
  const size = type && name === 'SPI_IOC_MESSAGE' ? encode(type, given, { layout }).length : 0;
  const request = ioctl ? requestNumber(ioctl.request, layout) + (size << 16) : Number(name);
  const argument = BigInt(typeof given === 'number' ? given : ARENA_ADDRESS);
  const call = new IoctlCall(device.driver, layout, request, argument, arena.read, { snaplen, showSecrets: false });
  return { call, arena, fill };
}

/** Each call is on the file that was last opened or used. A text for an answer is an errno. */
export class BenchTrace {
  pid = 100;
  fd = 3;
  private device = deviceAt('/dev/null');
  private readonly packets: Buffer[] = [];
  private readonly encoder: DevFrameEncoder;
  private microseconds = 0n;

  constructor(
    private readonly layout = LP64,
    private readonly snaplen = 65_536,
  ) {
    this.encoder = new DevFrameEncoder({ snaplen, showSecrets: false });
  }

  /** As when a capture attaches. */
  use(path: Path) {
    this.device = deviceAt(path);
    return this;
  }

  open(path: Path, { flags = 2, errno = '', link = '' } = {}) {
    return this.use(path).add({ op: 'open', flags: portableOpenFlags(flags), link }, errno || this.fd);
  }

  close() {
    return this.add({ op: 'close' }, 0);
  }

  seek(offset: number) {
    return this.add({ op: 'seek', offset, flags: 0 }, offset);
  }

  wait(milliseconds: number) {
    this.microseconds += BigInt(1000 * milliseconds);
    return this;
  }

  read(size: number, answer: Buffer | string, offset?: number) {
    const data = typeof answer === 'string' ? undefined : { bytes: answer };
    return this.add({ op: 'read', size, offset }, data ? answer.length : (answer as string), undefined, data);
  }

  write(data: Buffer, answer: number | string = data.length, offset?: number) {
    return this.add({ op: 'write', size: data.length, offset }, answer, { bytes: data });
  }

  ioctl(name: string | number, given: Given = {}, after: Given = given, answer: number | string = 0) {
    const { call, fill } = ioctlCall(this.device, this.layout, name, given, this.snaplen);
    const sent = call.atEntry();
    fill(after);
    return this.add({ op: 'ioctl', ioctl: call }, answer, sent, call.atExit(typeof answer === 'string'));
  }

  /** The last call has come and gone before the one before it returned. */
  overtake() {
    this.packets.push(...this.packets.splice(-3, 1));
    return this;
  }

  save() {
    return scratchFile('bench.pcapng', file(le.section(), le.iface(252), ...this.packets));
  }

  private add(part: Pick<Call, 'op'> & Partial<Call>, answer: number | string, sent?: Body, received?: Body) {
    const { pid, fd, layout, device, encoder } = this;
    const id = this.packets.length;
    const call = { id, syscall: part.op, pid, tid: pid, command: 'app', layout, file: device, fd, ...part };
    const [result, errno] = typeof answer === 'string' ? [-1, errnoNumbers()[answer]] : [answer, 0];
    const ticks = this.microseconds;
    this.packets.push(le.packet(encoder.call(call, sent), { ticks }));
    this.packets.push(le.packet(encoder.result(call, { result, errno, nanoseconds: 0 }, received), { ticks }));
    return this;
  }
}
