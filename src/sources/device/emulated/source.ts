import { LinkType } from '../../../capfile/frame.ts';
import type { Source } from '../../kit/source.ts';
import { DEV_EMU_OPTIONS } from './options.ts';

export const devEmu: Source<typeof DEV_EMU_OPTIONS> = {
  name: 'dev-emu',
  title: 'Emulated devices',
  emulated: true,
  linkType: LinkType.exportedPdu,
  options: DEV_EMU_OPTIONS,
  examples: [
    ['--scenario tape', 'watch programs write, wind and read a tape'],
    ['--speed 0 -Y dev.errno', 'list the calls that fail, on every kind of device'],
    ['--script calls.txt --seed 1 --speed 0 -w dev.pcapng', 'play calls of your own'],
  ],
  open: async (options, request) => (await import('./capture.ts')).openDevEmu(options, request),
};
