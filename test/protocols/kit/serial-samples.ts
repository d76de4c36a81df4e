// Frames as `serial --decode-as` records them.
import { SerialDirection, SerialFrameType } from '../../../src/protocols/devices/serial/frame.ts';
import { HandOnBuilder } from '../../../src/protocols/devices/serial/hand-on.ts';
import { hex, join } from './craft.ts';

export const EXPORTED_PDU = 252;

export function handedOn(dissector: string, direction: 'tx' | 'rx', data: Buffer | string) {
  const header = Buffer.alloc(24);
  header[0] = SerialDirection[direction];
  return { bytes: new HandOnBuilder(dissector).build(SerialFrameType.data, '', header, join(data)) };
}

/** The CRCs are pymodbus's. */
export const RTU = {
  read: hex('01 03 0006 0002 240a'),
  values: hex('01 03 04 0007 9c40 2302'),
  write: hex('01 06 0007 9c40 50fb'),
  refusal: hex('01 83 02 c0f1'),
};

export const NMEA = {
  fix: '$GPGGA,123519,4807.038,N,01131.000,E,1,08,0.9,545.4,M,46.9,M,,*47\r\n',
  noFix: '$GNGGA,,,,,,0,00,99.99,,,,,,*56\r\n',
  satellites: '$GPGSV,1,,3,*57\r\n',
};

export const SERIAL_SAMPLES = [
  Object.values(RTU).map((bytes, index) => handedOn('mbrtu', index % 2 ? 'rx' : 'tx', bytes)),
  Object.values(NMEA).map((text) => handedOn('nmea0183', 'rx', text)),
];
