// st(4): a SCSI tape in its default modes, which starts blank.

import type { DeviceNode } from '../../../../protocols/devices/dev/driver.ts';
import { GMT, MT_TYPES } from '../../../../protocols/devices/dev/drivers/tape.ts';
import type { Members } from '../../../../protocols/devices/structs/types.ts';
import { accepted, fail, type Handler, type Handlers, type Model, type OpenFile, type World } from '../model.ts';
import { Medium } from './block.ts';
import type { Loaded } from './floppy.ts';
import { scsiHandlers } from './scsi.ts';

/** The length of a record that is a file mark. */
const MARK = 0;
const NO_REWIND_MINOR = 128;
const MAX_MARKS = 1000;
const UNKNOWN = -1;
const BLOCK_MS = 12;
const WINDING_MS = 600;

export class Tape implements Model {
  readonly refusal = 'EINVAL';
  private readonly medium = new Medium();
  /** Where each record starts on the medium, and then where the last one ends. */
  private readonly starts = [0];
  private position = 0;
  /** Where the driver believes that the tape is. */
  private file = 0;
  private block = 0;
  /** What the last motion ran into. */
  private met: 'nothing' | 'mark' | 'end' = 'nothing';
  private owesMark = false;
  /** 0 for blocks of any size. */
  private blockSize = 0;
  private loaded: Loaded = 'writable';
  private isOpen = false;

  readonly ioctls: Handlers = {
    MTIOCGET: () => this.status(),
    MTIOCPOS: () => ({ mt_blkno: this.position }),
    // Any operation that the model lacks.
    MTIOCTOP: () => fail('ENOSYS'),
    MTREW: this.motion(() => this.rewind(), true),
    MTRETEN: this.motion(() => this.rewind(), true),
    MTOFFL: this.motion(() => this.change('none'), true),
    MTUNLOAD: this.motion(() => this.change('none'), true),
    MTLOAD: () => this.change(this.loaded === 'none' ? 'writable' : this.loaded),
    MTFSF: this.motion((count) => this.spaceFiles(count)),
    MTBSF: this.motion((count) => this.spaceFiles(-count - this.settle())),
    MTFSFM: this.motion((count) => this.spaceFiles(count) ?? this.spaceFiles(-1)),
    MTBSFM: this.motion((count) => this.spaceFiles(-count - this.settle()) ?? this.spaceFiles(1)),
    MTFSR: this.motion((count) => this.spaceBlocks(count)),
    MTBSR: this.motion((count) => this.spaceBlocks(-count)),
    MTEOM: this.motion(() => this.spaceToEnd()),
    MTSEEK: this.motion((block) => this.locate(block), true),
    MTWEOF: this.motion((count) => this.writeMarks(count)),
    MTERASE: this.motion(() => this.append([]) ?? this.rewind()),
    MTSETBLK: ({ mt_count }) => {
      this.blockSize = Number(mt_count) & 0xff_ffff;
    },
    MTWEOFI: this.motion((count) => this.writeMarks(count)),
    ...scsiHandlers('EMULATED TAPE'),
    ...accepted('MTNOP', 'MTLOCK', 'MTUNLOCK', 'MTRESET', 'MTCOMPRESSION', 'MTSETDRVBUFFER', 'MTSETDENSITY'),
  };

  constructor(
    private readonly world: World,
    private readonly capacity: number,
  ) {}

  node(path: string): DeviceNode {
    return { type: 'char', major: 9, minor: path === '/dev/st0' ? 0 : NO_REWIND_MINOR };
  }

  change(loaded: Loaded): void {
    this.rewind();
    this.loaded = loaded;
  }

  open(file: OpenFile): void {
    if (this.isOpen) fail('EBUSY');
    if (this.loaded === 'none' && !file.has('O_NONBLOCK')) fail('ENOMEDIUM');
    if (this.loaded === 'protected' && file.writes) fail('EROFS');
    this.isOpen = true;
  }

  close(file: OpenFile): void {
    this.isOpen = false;
    this.settle();
    if (this.node(file.path).minor === NO_REWIND_MINOR) return;
    this.world.spend(WINDING_MS);
    this.rewind();
  }

  seek(): number {
    return 0;
  }

  read(_: OpenFile, size: number): Uint8Array {
    this.checkTransfer(size);
    const record = this.lengthAt(this.position);
    if (record === undefined) {
      // The end of data reads as a second mark, once.
      if (this.met !== 'mark') fail('EIO');
      this.met = 'end';
    } else if (record === MARK) this.spaceFiles(1);
    else return this.readBlocks(size);
    return Buffer.alloc(0);
  }

  write(_: OpenFile, data: Uint8Array): number {
    this.checkTransfer(data.length);
    const used = this.starts[this.position];
    if (used + data.length > this.capacity) fail('ENOSPC');
    if (data.length === 0) return 0;
    const size = this.blockSize || data.length;
    this.append(Array(data.length / size).fill(size));
    this.medium.write(used, data);
    this.count(data.length / size);
    this.owesMark = true;
    return data.length;
  }

  /** Of a record, if there is one. */
  private lengthAt(position: number): number | undefined {
    return position >= 0 && position < this.records ? this.starts[position + 1] - this.starts[position] : undefined;
  }

  private get records(): number {
    return this.starts.length - 1;
  }

  private checkTransfer(size: number): void {
    if (this.loaded === 'none') fail('ENOMEDIUM');
    if (this.blockSize > 0 && size % this.blockSize !== 0) fail('EINVAL');
    this.world.spend(BLOCK_MS);
  }

  private readBlocks(size: number): Uint8Array {
    const start = this.starts[this.position];
    for (let left = this.blockSize ? size / this.blockSize : Math.min(size, 1); left > 0; left--) {
      const length = this.lengthAt(this.position);
      if (!length) break;
      this.spaceBlocks(1);
      if (this.blockSize ? length !== this.blockSize : length > size) fail(this.blockSize ? 'EIO' : 'ENOMEM');
    }
    return this.medium.read(start, this.starts[this.position] - start);
  }

  /** `endsFile` is set for the motions before which the driver closes a file that is being written. */
  private motion(move: (count: number) => void, endsFile = false): Handler {
    return ({ mt_count }) => {
      if (this.loaded === 'none') fail('ENOMEDIUM');
      if (endsFile) this.settle();
      this.world.spend(WINDING_MS);
      try {
        move(Number(mt_count));
      } finally {
        this.owesMark = false;
      }
    };
  }

  /** Ends a file that is being written, and gives how many marks that took. */
  private settle(): number {
    if (!this.owesMark || this.loaded !== 'writable') return 0;
    this.owesMark = false;
    this.writeMarks(1);
    return 1;
  }

  private count(blocks: number): void {
    if (this.block !== UNKNOWN) this.block += blocks;
    this.met = 'nothing';
  }

  private countFiles(files: number): void {
    if (this.file !== UNKNOWN) this.file += files;
    [this.block, this.met] = files > 0 ? [0, 'mark'] : [UNKNOWN, 'nothing'];
  }

  /** Writing loses all that lay beyond. */
  private append(lengths: readonly number[]): undefined {
    if (this.loaded === 'protected') fail('EACCES');
    const { starts } = this;
    this.medium.clear(starts[this.position], starts[this.records] - starts[this.position]);
    starts.length = this.position + 1;
    for (const length of lengths) starts.push(starts[this.position++] + length);
  }

  private writeMarks(count: number): void {
    if (count < 0 || count > MAX_MARKS) fail('EIO');
    if (count === 0) return;
    this.append(Array(count).fill(MARK));
    this.countFiles(count);
  }

  private rewind(): void {
    [this.position, this.file, this.block, this.met, this.owesMark] = [0, 0, 0, 'nothing', false];
  }

  /** Passes one record, and says whether it was a mark. */
  private step(direction: number): boolean {
    const record = this.lengthAt(direction > 0 ? this.position : this.position - 1);
    if (record === undefined) {
      if (direction > 0) this.spaceToEnd();
      else this.rewind();
      fail('EIO');
    }
    this.position += direction;
    if (record === MARK) this.countFiles(direction);
    else this.count(direction);
    return record === MARK;
  }

  private spaceFiles(count: number): undefined {
    for (let left = Math.abs(count); left > 0; ) if (this.step(Math.sign(count))) left--;
  }

  private spaceBlocks(count: number): void {
    for (let left = Math.abs(count); left > 0; left--) if (this.step(Math.sign(count))) fail('EIO');
  }

  private spaceToEnd(): void {
    for (; this.position < this.records; this.position++)
      if (this.file !== UNKNOWN && this.lengthAt(this.position) === MARK) this.file++;
    [this.block, this.met] = [UNKNOWN, 'end'];
  }

  private locate(block: number): void {
    if (block < 0 || block > this.records) fail('EIO');
    this.rewind();
    if (block > 0) [this.position, this.file, this.block] = [block, UNKNOWN, UNKNOWN];
  }

  private status(): Members {
    const common = { mt_type: MT_TYPES.MT_ISSCSI2, mt_dsreg: this.blockSize };
    if (this.loaded === 'none')
      return { ...common, mt_gstat: GMT.GMT_DR_OPEN + GMT.GMT_IM_REP_EN, mt_fileno: UNKNOWN, mt_blkno: UNKNOWN };
    const place = this.block !== 0 ? 0 : this.file === 0 ? GMT.GMT_BOT : GMT.GMT_EOF;
    const others = (this.met === 'end' ? GMT.GMT_EOD : 0) + (this.loaded === 'protected' ? GMT.GMT_WR_PROT : 0);
    return {
      ...common,
      mt_gstat: GMT.GMT_ONLINE + GMT.GMT_IM_REP_EN + place + others,
      mt_fileno: this.file,
      mt_blkno: this.block,
    };
  }
}
