import { LinkType } from '../../../capfile/frame.ts';
import type { Source } from '../../kit/source.ts';
import { OPTIONS } from './options.ts';

export const vethEmu: Source<typeof OPTIONS> = {
  name: 'veth-emu',
  title: 'Emulated veth pair',
  emulated: true,
  linkType: LinkType.ethernet,
  options: OPTIONS,
  examples: [
    ['-c 40', 'watch two hosts come up and talk'],
    ['--scenario bulk --loss 2 --latency 10 -Y tcp.analysis.flags', 'see TCP recover from loss'],
    ['--seed 1 --start-time 0 --speed 0 -c 100000 -w trace.pcapng', 'make the same trace every time'],
  ],
  open: async (options, request) => (await import('./capture.ts')).openEmulatedPair(options, request),
};
