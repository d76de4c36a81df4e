import { LinkType } from '../../../capfile/frame.ts';
import type { Source } from '../../kit/source.ts';
import { TTY_EMU_OPTIONS } from './options.ts';

export const ttyEmu: Source<typeof TTY_EMU_OPTIONS> = {
  name: 'tty-emu',
  title: 'Emulated terminal',
  emulated: true,
  linkType: LinkType.exportedPdu,
  options: TTY_EMU_OPTIONS,
  examples: [
    ['', 'watch a user work at a shell'],
    ['--scenario password --speed 0 -c 60', 'see a password prompt, masked'],
    ['--stty "cbreak -echoctl" --seed 1 --speed 0 --duration 60 -w tty.pcapng', 'record a minute without line editing'],
  ],
  open: async (options, request) => (await import('./capture.ts')).openTtyEmu(options, request),
};
