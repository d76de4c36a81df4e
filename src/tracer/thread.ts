import { DEV_FUSE } from '../linux/device-number.ts';
import { descriptorsOf, procNumber, readProcFile } from '../linux/processes.ts';
import { fileBehind, type OpenFile } from '../linux/tracee/files.ts';
import { fileServers } from '../linux/tracee/memory.ts';

/**
 * Counts, for each descriptor number, the times that any tracee has closed or replaced it. What was learnt before is
 * looked up again, so it does not matter which threads share their descriptors. High numbers share a count.
 */
const generations = new Int32Array(1 << 12);
const slot = (fd: number): number => fd & (generations.length - 1);

interface Known {
  readonly file: OpenFile;
  readonly generation: number;
}

export function forgetDescriptors(first: number, last = first): void {
  const count = Math.min(last - first + 1, generations.length);
  for (let index = 0; index < count; index++) generations[slot(first + index)]++;
}

/** A traced thread, and what its descriptors lead to. */
export class Thread {
  private readonly files = new Map<number, Known>();
  private group = 0;
  private name: string | undefined;

  /** `onHidden` is called when its descriptors may not be looked at. */
  constructor(
    readonly id: number,
    private readonly onHidden: (thread: Thread) => void,
  ) {}

  get pid(): number {
    this.group ||= procNumber(this.id, 'status', 'Tgid') ?? this.id;
    return this.group;
  }

  /** Its process's name, as it was when first asked for since the last exec. */
  get command(): string {
    this.name ??= readProcFile(this.pid, 'comm').slice(0, -1);
    return this.name;
  }

  /** It gives the same object for as long as it can tell that the descriptor is the same. */
  file(fd: number): OpenFile | undefined {
    const known = this.files.get(fd);
    const generation = generations[slot(fd)];
    if (known?.generation === generation) return known.file;
    const file = fileBehind(this.id, fd);
    if (file === 'hidden') {
      this.onHidden(this);
      return known?.file;
    }
    if (file?.type === 'char' && file.device === DEV_FUSE) fileServers.add(this.id);
    if (file) this.files.set(fd, { file, generation });
    return file;
  }

  /** The thread itself has closed or replaced a descriptor. */
  forget(fd: number): void {
    this.files.delete(fd);
    forgetDescriptors(fd);
  }

  /** Looks at all its descriptors, while that is still allowed. */
  learnAll(): void {
    for (const fd of descriptorsOf(this.id)) this.file(fd);
  }
}
