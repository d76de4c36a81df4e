import { LinkType } from '../../capfile/frame.ts';
import type { Source } from '../kit/source.ts';
import { chooseTarget } from '../kit/tracing/options.ts';
import { serialPorts } from './line/options.ts';
import { OPTIONS } from './options.ts';

export const serial: Source<typeof OPTIONS> = {
  name: 'serial',
  title: 'Serial line',
  emulated: false,
  linkType: LinkType.exportedPdu,
  options: OPTIONS,
  takesCommand: true,
  examples: [
    [
      '--device /dev/ttyUSB0 -w flash.pcapng -- esptool.py flash_id',
      "record a program's own use of a port, with DTR and RTS",
    ],
    ['--device /dev/ttyUSB0 --link /tmp/port', 'record both directions while a program uses /tmp/port'],
    ['--device /dev/ttyUSB0 --baud 4800 --framing line', 'listen to a GPS receiver, a frame for each sentence'],
    ['--device /dev/ttyUSB0 --link /tmp/port --parity even --decode-as mbrtu -w bus.pcapng', 'record Modbus RTU'],
  ],
  devices: serialPorts,
  async open(options, request) {
    const target = chooseTarget(options, request);
    if (target) return (await import('./traced/capture.ts')).openTraced(options, target, request);
    return (await import('./tap/capture.ts')).openSerial(options, request);
  },
};
