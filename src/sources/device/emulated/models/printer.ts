// lp(4): a printer on a parallel port. A form feed uses a sheet.
import { LP_FLAGS, LP_STATUS } from '../../../../protocols/devices/dev/drivers/lp.ts';
import {
  accepted,
  fail,
  type Handler,
  type Handlers,
  type Model,
  numbered,
  type OpenFile,
  type World,
} from '../model.ts';

const FORM_FEED = 0x0c;
const CHARACTER_MS = 4;
const READY = LP_STATUS.LP_PBUSY | LP_STATUS.LP_PACK | LP_STATUS.LP_PSELECD | LP_STATUS.LP_PERRORP;
const OUT_OF_PAPER = LP_STATUS.LP_PACK | LP_STATUS.LP_POUTPA | LP_STATUS.LP_PSELECD;

export class Printer implements Model {
  readonly node = numbered('char', 6, 0);
  readonly refusal = 'EINVAL';
  private sheets = 100;
  private flags = LP_FLAGS.LP_EXIST;
  /** How much of a write that waits has been printed. */
  private printed = 0;

  readonly ioctls: Handlers = {
    LPGETSTATUS: () => (this.sheets > 0 ? READY : OUT_OF_PAPER),
    LPGETFLAGS: () => this.flags,
    LPGETIRQ: () => 7,
    LPABORT: this.toggle(LP_FLAGS.LP_ABORT),
    LPABORTOPEN: this.toggle(LP_FLAGS.LP_ABORTOPEN),
    LPCAREFUL: this.toggle(LP_FLAGS.LP_CAREFUL),
    ...accepted('LPTIME', 'LPCHAR', 'LPWAIT', 'LPRESET'),
  };

  constructor(private readonly world: World) {}

  load(sheets: number): void {
    this.sheets = sheets;
  }

  open(file: OpenFile): void {
    if (this.flags & LP_FLAGS.LP_BUSY) fail('EBUSY');
    if (this.flags & LP_FLAGS.LP_ABORTOPEN && !file.has('O_NONBLOCK') && this.sheets === 0) fail('ENOSPC');
    this.flags |= LP_FLAGS.LP_BUSY;
  }

  close(): void {
    this.flags &= ~LP_FLAGS.LP_BUSY;
  }

  write(file: OpenFile, data: Uint8Array): number {
    let done = this.printed;
    while (done < data.length && this.sheets > 0) if (data[done++] === FORM_FEED) this.sheets--;
    this.world.spend((done - this.printed) * CHARACTER_MS);
    const aborts = (this.flags & LP_FLAGS.LP_ABORT) !== 0;
    const isOver = done === data.length || aborts || file.has('O_NONBLOCK');
    this.printed = isOver ? 0 : done;
    if (isOver && (done > 0 || data.length === 0)) return done;
    return aborts ? fail('ENOSPC') : file.wait();
  }

  private toggle(flag: number): Handler {
    return (_, isOn) => {
      this.flags = isOn ? this.flags | flag : this.flags & ~flag;
    };
  }
}
