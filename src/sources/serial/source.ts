import { LinkType } from '../../capfile/frame.ts';
import { UsageError } from '../../support/errors.ts';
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
  needsDialog: true,
  takesCommand: true,
  examples: [
    [
      '--device /dev/ttyUSB0 -w flash.pcapng -- esptool.py flash_id',
      "record a program's own use of a port, with DTR and RTS",
    ],
    ['--device /dev/ttyUSB0 --link /tmp/port', 'record both directions while a program uses /tmp/port'],
    ['--device COM3 --listen 7000', 'the same on any system, while a program uses rfc2217://127.0.0.1:7000'],
    ['--device rfc2217://pi:2217 --follow', 'listen to a port behind ser2net'],
    ['--tx-device /dev/ttyUSB0 --rx-device /dev/ttyUSB1 --baud 19200', 'tap a cable, with an adapter on each wire'],
    ['--device /dev/ttyUSB0 --baud 4800 --framing line', 'listen to a GPS receiver, a frame for each sentence'],
    ['--device /dev/ttyUSB0 --link /tmp/port --parity even --decode-as mbrtu -w bus.pcapng', 'record Modbus RTU'],
    [
      `--device /dev/ttyUSB0 --inject 'drop rate 5% where serial.dir == "rx"' -- ./app`,
      'see how a program copes with lost answers',
    ],
  ],
  devices: serialPorts,
  async open(options, request) {
    if (!(options.device || options['tx-device'] || options['rx-device']))
      throw new UsageError(`--device is required. ${OPTIONS.device.help}`);
    const target = chooseTarget(options, request);
    const injects = options.inject.length > 0;
    if (target && 'pids' in target && injects)
      throw new UsageError(
        '--inject needs devcap between the program and the port, and with --pid the program has the port itself; start it after --',
      );
    if (target && ('pids' in target || !(options.link || options.listen !== undefined || injects)))
      return (await import('./traced/capture.ts')).openTraced(options, target, request);
    return (await import('./tap/capture.ts')).openSerial(options, target, request);
  },
};
