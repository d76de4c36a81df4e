import { LinkType } from '../../../capfile/frame.ts';
import type { Source } from '../../kit/source.ts';
import { OPTIONS } from './options.ts';

export const serialEmu: Source<typeof OPTIONS> = {
  name: 'serial-emu',
  title: 'Emulated serial device',
  emulated: true,
  linkType: LinkType.exportedPdu,
  options: OPTIONS,
  takesCommand: true,
  examples: [
    ['--from modem.pcapng --device /dev/ttyUSB0 -- npm test', 'run a program against a recording of its device'],
    ['--scenario gps --link /tmp/gps', 'be a GPS receiver for any program that opens /tmp/gps'],
    ['--script meter.txt --listen 7000', 'be your own device at rfc2217://127.0.0.1:7000'],
    ['--scenario modbus', 'print what a built-in client and a Modbus device say'],
  ],
  open: async (options, request) => (await import('./capture.ts')).openSerialEmu(options, request),
};
