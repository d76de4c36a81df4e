import { WIRE_FORMATS } from '../../../src/protocols/devices/sermouse/wire-formats.ts';
import { parseScript as parseDeviceScript } from '../../../src/sources/device/emulated/script/parse.ts';
import { readScript as readSerialScript } from '../../../src/sources/serial/emulated/script/actor.ts';
import { parseScript as parseMouseScript } from '../../../src/sources/serial/mouse-emu/script.ts';
import { parseScript as parseTerminalScript } from '../../../src/sources/terminal/emulated/script.ts';
import { unlessRefused } from '../refusals.ts';

const FORMATS = Object.values(WIRE_FORMATS);

export function fuzz(input: Buffer) {
  const text = input.toString();
  const actions = unlessRefused(() => parseMouseScript(text, 'fuzz', FORMATS[input.length % FORMATS.length], () => {}));
  for (let count = 0; count < 20; count++) actions?.next();
  unlessRefused(() => parseTerminalScript(text, 'fuzz'));
  unlessRefused(() => readSerialScript(text, 'fuzz'));
  unlessRefused(() => parseDeviceScript(text, 'fuzz'));
}
