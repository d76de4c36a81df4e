import { rm } from 'node:fs';
import { extname } from 'node:path';
import { promisify } from 'node:util';
import { createOutputFile, type OutputFile, PRIVATE_MODE } from '../output/output-file.ts';
import { errorCode } from '../support/errors.ts';

/** dumpcap's names: `trace_00001_20240501120000.pcapng`, in local time. */
function numberedPath(path: string, number: number, milliseconds: number): string {
  const local = new Date(milliseconds - new Date(milliseconds).getTimezoneOffset() * 60_000);
  const time = local.toISOString().replace(/\D/g, '').slice(0, 14);
  const extension = extname(path);
  return `${path.slice(0, path.length - extension.length)}_${String(number).padStart(5, '0')}_${time}${extension}`;
}

/** Makes the files of a rotated capture, and removes all but the latest `keep` of them. */
export class FileRing {
  private readonly kept: string[] = [];
  /** Windows does not remove a file that Wireshark or a virus scanner has open, so these wait for the next change. */
  private readonly busy: string[] = [];
  private made = 0;

  constructor(
    private readonly path: string,
    private readonly keep: number | undefined,
  ) {}

  /** `began` is when the file's first frame may have come, in epoch milliseconds. */
  async next(began: number): Promise<OutputFile> {
    this.made++;
    // Making room first lets a ring go round on a disk that it just fills.
    const oldest = this.kept.splice(0, this.kept.length === this.keep ? 1 : 0);
    for (const path of [...this.busy.splice(0), ...oldest]) {
      await promisify(rm)(path, { force: true }).catch((error) => {
        if (errorCode(error) !== 'EBUSY') throw error;
        this.busy.push(path);
      });
    }
    // A capture that began in the same second has the same names, and keeps its files.
    for (let time = began; ; time += 1000) {
      const path = numberedPath(this.path, this.made, time);
      const file = await createOutputFile(path, PRIVATE_MODE);
      if (!file) continue;
      if (this.keep !== undefined) this.kept.push(path);
      return file;
    }
  }
}
