import { LinkType } from '../../../capfile/frame.ts';
import type { Source } from '../../kit/source.ts';
import { mounts, OPTIONS } from './options.ts';

export const fuse: Source<typeof OPTIONS> = {
  name: 'fuse',
  title: "A FUSE file system's requests and replies",
  emulated: false,
  runsOn: 'linux-64',
  linkType: LinkType.exportedPdu,
  options: OPTIONS,
  needsDialog: true,
  takesCommand: true,
  examples: [
    ['-w fs.pcapng -- bindfs -f src mnt', 'start a daemon, and record all that it is asked'],
    ["--mount mnt -Y 'fuse.time > 0.01 || fuse.error'", "watch a mount's slow and failing operations"],
  ],
  devices: mounts,
  open: async (options, request) => (await import('./capture.ts')).openFuse(options, request),
};
