import { LinkType } from '../../../capfile/frame.ts';
import type { Source } from '../../kit/source.ts';
import { OPTIONS } from './options.ts';

export const mouseEmu: Source<typeof OPTIONS> = {
  name: 'mouse-emu',
  title: 'Emulated serial mouse',
  emulated: true,
  linkType: LinkType.exportedPdu,
  options: OPTIONS,
  buttons: ['click', 'reset'],
  examples: [
    ['--protocol wheel -c 20', 'print the first 20 frames of a wheel mouse'],
    ['--script moves.txt --speed 0 -w mouse.pcapng', 'record a script as fast as possible'],
    ['--link /tmp/mouse', 'be a mouse for gpm, QEMU or DOSBox'],
  ],
  open: async (options, request) => (await import('./capture.ts')).openMouseEmu(options, request),
};
