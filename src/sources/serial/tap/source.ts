import { LinkType } from '../../../capfile/frame.ts';
import type { Source } from '../../kit/source.ts';
import { serialPorts } from '../line/options.ts';
import { OPTIONS } from './options.ts';

export const serial: Source<typeof OPTIONS> = {
  name: 'serial',
  title: 'Serial line',
  emulated: false,
  linkType: LinkType.exportedPdu,
  options: OPTIONS,
  examples: [
    ['--device /dev/ttyUSB0 --link /tmp/port', 'record both directions while a program uses /tmp/port'],
    ['--device /dev/ttyUSB0 --baud 4800 --framing line', 'listen to a GPS receiver, a frame for each sentence'],
    ['--device /dev/ttyUSB0 --link /tmp/port --parity even --decode-as mbrtu -w bus.pcapng', 'record Modbus RTU'],
  ],
  devices: serialPorts,
  open: async (options, request) => (await import('./capture.ts')).openSerial(options, request),
};
