import { LinkType } from '../../../capfile/frame.ts';
import type { Source } from '../../kit/source.ts';
import { OPTIONS } from './options.ts';

export const dev: Source<typeof OPTIONS> = {
  name: 'dev',
  title: "A program's calls to devices",
  emulated: false,
  runsOn: 'linux-64',
  linkType: LinkType.exportedPdu,
  options: OPTIONS,
  needsDialog: true,
  takesCommand: true,
  examples: [
    ['-- blockdev --getsize64 /dev/sda', "print a command's calls to devices"],
    ['-w loop.pcapng -- losetup -f --offset 4096 disk.img', 'record them'],
    ['--pid 812 --device /dev/nst0 -Y dev.errno', "watch a running process's failures on one device"],
    [`--inject 'EIO nth 3 where dev.op == "write"' -- ./backup`, 'make its third write to a device fail'],
  ],
  open: async (options, request) => (await import('./capture.ts')).openDev(options, request),
};
