// fd(4): a 1.44 MB drive.
import { FD_STATES } from '../../../../protocols/devices/dev/drivers/floppy.ts';
import { accepted, fail, type OpenFile, setting, type World } from '../model.ts';
import { BlockDevice, SECTOR_BYTES } from './block.ts';

const FORMAT = { size: 2880, sect: 18, head: 2, track: 80, gap: 0x1b, spec1: 0xcf, fmt_gap: 0x6c };
const TRACK_BYTES = FORMAT.sect * SECTOR_BYTES;
const FD_FILL_BYTE = 0xf6;
const MAX_ERRORS = { abort: 3, read_track: 1, reset: 2, recal: 0, reporting: 2 };
const DRIVE = {
  cmos: 4,
  max_dtr: 500,
  hlt: 16,
  hut: 16,
  srt: 4000,
  rps: 5,
  tracks: 83,
  native_format: 7,
  interleave_sect: 20,
};
/** In ticks of a 250 Hz clock. */
const DELAYS = { spinup: 100, spindown: 750, spindown_offset: 10, select_delay: 5, timeout: 750, checkfreq: 375 };
const FORMATS_TO_TRY = [7, 4, 25, 22, 31, 21, 29, 11];
const TURN_MS = 200;

/** What a drive holds. */
export type Loaded = 'none' | 'writable' | 'protected';

export class Floppy extends BlockDevice {
  readonly refusal = 'EINVAL';
  private loaded: Loaded = 'writable';
  private generation = 1;

  constructor(world: World) {
    const geometry = { heads: FORMAT.head, sectors: FORMAT.sect, cylinders: FORMAT.track };
    super(world, {
      major: 2,
      minor: 0,
      size: FORMAT.size * SECTOR_BYTES,
      accessMs: TURN_MS / 2,
      geometry,
      files: { removable: 1 },
    });
    const state = () => ({ flags: this.stateFlags, generation: this.generation, fd_ref: 1 });
    this.with({
      FDGETPRM: () => (this.loaded === 'none' ? fail('ENODEV') : FORMAT),
      FDGETDRVTYP: () => ({ drive_type: 'H1440' }),
      FDGETDRVPRM: () => ({ ...DRIVE, ...DELAYS, autodetect: FORMATS_TO_TRY, max_errors: MAX_ERRORS }),
      FDGETDRVSTAT: state,
      FDPOLLDRVSTAT: state,
      FDGETFDCSTAT: () => ({ spec1: 193, spec2: 16, dor: 0x1c, version: 0x62, address: 0x3f0, driver_version: 0x100 }),
      FDWERRORGET: () => ({}),
      FDFMTTRK: ({ head, track }) => this.format(Number(head), Number(track)),
      ...setting('FDGETMAXERRS', 'FDSETMAXERRS', MAX_ERRORS),
      ...accepted('FDSETPRM', 'FDDEFPRM', 'FDCLRPRM', 'FDSETEMSGTRESH'),
      ...accepted('FDFMTBEG', 'FDFMTEND', 'FDFLUSH', 'FDWERRORCLR', 'FDRESET', 'FDMSGON', 'FDMSGOFF', 'FDTWADDLE'),
    });
  }

  change(loaded: Loaded): void {
    this.loaded = loaded;
    this.generation++;
  }

  override open(file: OpenFile): void {
    if (!file.has('O_NONBLOCK')) {
      this.world.spend(2 * TURN_MS);
      if (this.loaded === 'none') fail('ENXIO');
      if (this.loaded === 'protected' && file.writes) fail('EROFS');
    }
    super.open(file);
  }

  override read(file: OpenFile, size: number): Uint8Array {
    return this.loaded === 'none' ? fail('EIO') : super.read(file, size);
  }

  override write(file: OpenFile, data: Uint8Array): number {
    return this.loaded === 'writable' ? super.write(file, data) : fail('EIO');
  }

  private get stateFlags(): number {
    if (this.loaded === 'none') return FD_STATES.FD_VERIFY | FD_STATES.FD_DISK_CHANGED;
    return this.loaded === 'writable' ? FD_STATES.FD_DISK_WRITABLE : 0;
  }

  private format(head: number, track: number): void {
    if (head >= FORMAT.head || track >= FORMAT.track) fail('EINVAL');
    if (this.loaded !== 'writable') fail('EIO');
    this.world.spend(2 * TURN_MS);
    this.medium.write((track * FORMAT.head + head) * TRACK_BYTES, Buffer.alloc(TRACK_BYTES, FD_FILL_BYTE));
  }
}
