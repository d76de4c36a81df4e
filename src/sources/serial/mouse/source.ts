import { LinkType } from '../../../capfile/frame.ts';
import type { Source } from '../../kit/source.ts';
import { serialPorts } from '../line/options.ts';
import { OPTIONS } from './options.ts';

export const mouse: Source<typeof OPTIONS> = {
  name: 'mouse',
  title: 'Serial mouse',
  emulated: false,
  linkType: LinkType.exportedPdu,
  options: OPTIONS,
  examples: [
    ['--device /dev/ttyUSB0', 'identify a mouse and print its packets'],
    ['--device mouse.bin --protocol sun -w mouse.pcapng', 'turn a file of raw bytes into a trace'],
  ],
  devices: serialPorts,
  open: async (options, request) => (await import('./capture.ts')).openMouse(options, request),
};
