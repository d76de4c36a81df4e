// I2C and SPI, where a chip's answer depends on its address and on the register that was last named to it.
import type { IoctlCall } from '../../../../protocols/devices/dev/ioctl-call.ts';
import { decode } from '../../../../protocols/devices/structs/codec.ts';
import type { OpenFile, ProgramMemory } from '../model.ts';
import { type Handle, RecordedDevice, type Request } from './device.ts';
import type { Exchange } from './recording.ts';

const CHOOSES_CHIP = /^I2C_SLAVE(?:_FORCE)? addr=(\w+)/;
const MESSAGES = /^I2C_RDWR addr=(\w+)/;
const TRANSFER = /^(?:read|write|I2C_SMBUS|I2C_RDWR|SPI_IOC_MESSAGE)\b/;
/** The transfers that name no register, and so read on from where the chip is. */
const READS_ON =
  /^(?:read|I2C_SMBUS read_write=I2C_SMBUS_READ.* size=I2C_SMBUS_BYTE$|(?:I2C_RDWR|SPI_IOC_MESSAGE)(?!.*buf=))/;
const QUICK = /size=I2C_SMBUS_QUICK$/;
/** The program asks for a length in its buffer, which a frame has only with the answer. */
const SIZED_READ = /^I2C_SMBUS read_write=I2C_SMBUS_READ.* size=I2C_SMBUS_I2C_BLOCK_DATA$/;
/** Of a file that was given its address before the recording began. */
const ANY_CHIP = 'any chip';

class Chip {
  command = '';
  /** The transfer that last named a register, the file that it came through, and the reads since. */
  pointer = '';
  file: Handle | undefined;
  reads = 0;
}

export class Bus extends RecordedDevice {
  private readonly addresses = new WeakMap<Handle, string>();
  private readonly chips = new Map<string, Chip>();
  /** By chip and pointer, the most reads that have followed it. */
  private readonly longest = new Map<string, number>();
  private hasAnyChip = false;

  override start(): void {
    super.start();
    this.chips.clear();
  }

  override control(file: OpenFile, ioctl: IoctlCall, memory: ProgramMemory): number {
    if (!ioctl.name.startsWith('I2C_SLAVE')) return super.control(file, ioctl, memory);
    const request: Request = { op: 'ioctl', file, names: this.liveNames(ioctl, memory) };
    if (this.knows(request) || (this.setting.referee.isStrict && !this.hasAnyChip))
      return super.control(file, ioctl, memory);
    // Nothing goes over the bus yet, and a transfer to this address will say more.
    this.choose(request);
    return 0;
  }

  protected override namesOf(exchange: Exchange): string[] {
    const [name] = super.namesOf(exchange);
    const { given, declared } = SIZED_READ.test(name) ? exchange : {};
    const data = given && declared?.gives && decode(declared.gives, given).data;
    return [data instanceof Uint8Array ? `${name} length=${data[0]}` : name];
  }

  protected override liveNames(ioctl: IoctlCall, memory: ProgramMemory): string[] {
    const names = super.liveNames(ioctl, memory);
    if (!SIZED_READ.test(names[0])) return names;
    const { longBytes } = ioctl.layout;
    const pointer = Buffer.concat([memory.read(ioctl.argument + 8n, longBytes)], 8).readBigUInt64LE();
    return [`${names[0]} length=${memory.read(pointer, 1)[0]}`, ...names];
  }

  protected override keysOf(request: Request): readonly string[] {
    const { names, file } = request;
    if (!TRANSFER.test(names[0])) return names;
    const address = this.addressOf(request);
    const chip = this.chipAt(address);
    const keysAt = (at: string): string[] => {
      const plain = names.map((name) => `${name} at ${at}`);
      if (!READS_ON.test(names[0])) return plain;
      const most = this.isLive ? (this.longest.get(`${at} ${chip.pointer}`) ?? 1) : Number.POSITIVE_INFINITY;
      const exact = `${plain[0]}, number ${Math.min(chip.reads + 1, most)} after ${chip.pointer}`;
      // A program that has not named a register itself, such as i2cdetect, takes what comes.
      return chip.file === file ? [exact] : [exact, plain[0]];
    };
    return this.isLive && this.hasAnyChip ? [...keysAt(address), ...keysAt(ANY_CHIP)] : keysAt(address);
  }

  protected override commandBefore(request: Request): string {
    const [name] = request.names;
    if (!TRANSFER.test(name)) return super.commandBefore(request);
    return READS_ON.test(name) ? '' : this.chipAt(this.addressOf(request)).command;
  }

  protected override textOf(request: Request): string {
    const [name] = request.names;
    if (!TRANSFER.test(name)) return name;
    const address = this.addressOf(request);
    const { pointer, file } = this.chipAt(address);
    const place = this.driver === 'spi' || MESSAGES.test(name) ? '' : ` at ${address}`;
    return name + place + (file === request.file && READS_ON.test(name) ? ` after ${pointer}` : '');
  }

  protected override advance(request: Request, exchange: Exchange): void {
    const [name] = request.names;
    if (exchange.errno || QUICK.test(name) || this.choose(request)) return;
    if (!TRANSFER.test(name)) {
      super.advance(request, exchange);
      return;
    }
    const address = this.addressOf(request);
    const chip = this.chipAt(address);
    if (READS_ON.test(name)) {
      const run = `${address} ${chip.pointer}`;
      chip.reads++;
      if (!this.isLive) this.longest.set(run, Math.max(chip.reads, this.longest.get(run) ?? 0));
    } else {
      [chip.pointer, chip.file, chip.reads] = [name, request.file, 0];
      if (this.isCommand(exchange)) chip.command = name;
    }
  }

  private choose({ names, file }: Request): boolean {
    const address = CHOOSES_CHIP.exec(names[0])?.[1];
    if (address) this.addresses.set(file, address);
    return address !== undefined;
  }

  private addressOf({ names, file }: Request): string {
    const address = MESSAGES.exec(names[0])?.[1] ?? this.addresses.get(file);
    if (address || !file.isAttached || this.driver === 'spi') return address ?? '0';
    this.hasAnyChip = true;
    return ANY_CHIP;
  }

  private chipAt(address: string): Chip {
    const chip = this.chips.get(address) ?? new Chip();
    this.chips.set(address, chip);
    return chip;
  }
}
