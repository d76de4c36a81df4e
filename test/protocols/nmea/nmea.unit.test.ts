import { expect, it } from 'vitest';
import { pcap } from '../kit/craft.ts';
import { decode } from '../kit/decode.ts';
import { EXPORTED_PDU, handedOn, NMEA } from '../kit/serial-samples.ts';

it.each([
  [
    NMEA.fix,
    {
      talker: 'GP',
      gga_time_second: '19',
      gga_longitude_degree: '011',
      gga_longitude_minute: '31.000',
      gga_altitude: '545.4',
      checksum_incorrect: '',
    },
  ],
  [NMEA.noFix, { gga_quality: '0', gga_latitude: '1', gga_latitude_degree: '' }],
  [NMEA.satellites, { unknown_field: '1,,3', checksum: '57', checksum_calculated: '0x57' }],
  [`${NMEA.fix}\r\n${NMEA.satellites}`, { sentence: 'GGA,GSV', invalid_first_character: '' }],
  [NMEA.fix.replace('545', '546'), { checksum_incorrect: '1' }],
  [NMEA.fix.trim(), { invalid_end_of_line: '1', gga_quality: '1' }],
  [NMEA.fix.slice(0, 20), { missing_checksum_character: '1', sentence: 'GGA', gga_time_hour: '' }],
  [NMEA.fix.slice(20), { invalid_first_character: '1' }],
  [`\xb5b\x05\x01\n$\x00\r${NMEA.fix}+GPS:${NMEA.noFix}\xb5b$\x01`, { talker: 'GP,GN', invalid_first_character: '' }],
  [`${NMEA.fix}${NMEA.noFix}${NMEA.satellites}`.replaceAll('\n', ''), { checksum: '47,56,57', checksum_incorrect: '' }],
  [`${NMEA.fix.slice(0, 20)}${NMEA.noFix}OK\r\n`, { sentence: 'GGA,GGA', gga_quality: '0' }],
  ['\xb5b\x05\x01\x02\n\x06,\x01', { talker: '' }],
])('reads %j', async (text, expected) => {
  const fields = Object.keys(expected).map((name) => `nmea0183.${name}`);
  const { rows } = await decode(pcap([handedOn('nmea0183', 'rx', text)], EXPORTED_PDU), fields);
  expect(rows).toEqual([Object.values(expected)]);
});

it('shows a wrong checksum in the summary', async () => {
  const frames = [NMEA.fix, NMEA.fix.replace('545', '546')].map((text) => handedOn('nmea0183', 'rx', text));
  const { summaries } = await decode(pcap(frames, EXPORTED_PDU), [], { describes: true });
  expect(summaries.map((text) => text.split('Sentence ')[1])).toEqual(['GGA', 'GGA [Bad checksum]']);
});
