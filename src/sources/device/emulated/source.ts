import { LinkType } from '../../../capfile/frame.ts';
import type { Source } from '../../kit/source.ts';
import { DEV_EMU_OPTIONS } from './options.ts';

export const devEmu: Source<typeof DEV_EMU_OPTIONS> = {
  name: 'dev-emu',
  title: 'Emulated devices',
  emulated: true,
  linkType: LinkType.exportedPdu,
  options: DEV_EMU_OPTIONS,
  takesCommand: true,
  examples: [
    ["-- sh -c 'tar cf /dev/nst0 src; mt -f /dev/nst0 status'", 'run real programs against the models'],
    ['--from sensor.pcapng -- i2cget -y 1 0x48 0', "answer a program's calls from a dev trace"],
    ['--scenario tape', 'watch programs write, wind and read a tape'],
    ['--speed 0 -Y dev.errno', 'list the calls that fail, on every kind of device'],
    ['--script calls.txt --seed 1 --speed 0 -w dev.pcapng', 'play calls of your own'],
  ],
  async open(options, request) {
    if (request.command.length > 0 || options.command || options.from || options.strict)
      return (await import('./program/capture.ts')).openProgram(options, request);
    return (await import('./capture.ts')).openDevEmu(options, request);
  },
};
