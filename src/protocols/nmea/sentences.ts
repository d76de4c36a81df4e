// The sentences whose values Wireshark names, each with its values in order.
import { lazy } from '../../support/lazy.ts';
import { item } from '../kit/declare.ts';
import type { FieldDeclaration } from '../kit/field.ts';

/** One value between commas. A time or an angle has parts, of which all but the last are so many characters long. */
export interface Slot {
  readonly field: FieldDeclaration;
  readonly parts: readonly (readonly [field: FieldDeclaration, length?: number])[];
}

const PARTS: Readonly<Partial<Record<string, Readonly<Record<string, number | undefined>>>>> = {
  time: { hour: 2, minute: 2, second: undefined },
  latitude: { degree: 2, minute: undefined },
  longitude: { degree: 3, minute: undefined },
};

const POSITION = 'latitude latitude_direction longitude longitude_direction';
const withUnits = (...names: string[]): string => names.map((name) => `${name} ${name}_unit`).join(' ');

const valueNames = (): Record<string, string> => ({
  DPT: 'depth offset max_range',
  GGA: `time ${POSITION} quality number_satellites horizontal_dilution ${withUnits('altitude', 'geoidal_separation')} age_dgps dgps_station`,
  GLL: `${POSITION} time status mode`,
  GST: 'time sd_rms_total ellipse_major_sd ellipse_minor_sd ellipse_orientation sd_latitude sd_longitude sd_altitude',
  HDT: 'heading unit',
  ROT: 'rate_of_turn valid',
  VHW: withUnits('true_heading', 'magnetic_heading', 'water_speed_knot', 'water_speed_kilometer'),
  // These names are Wireshark's own.
  VLW: withUnits('cumulative_water', 'trip_water', 'cumulative_ground', 'trip_ground').replace(
    /\w+(water|ground)\b/g,
    'hf_nmea0183_vlw_$&',
  ),
  VTG: `${withUnits('true_course', 'magnetic_course', 'ground_speed_knot', 'ground_speed_kilometer')} mode`,
  ZDA: 'time date_day date_month date_year local_zone_hour local_zone_minute',
});

function slot(sentence: string, value: string): Slot {
  const declare = (name: string, type: 'none' | 'string'): FieldDeclaration =>
    item(
      `nmea0183.${sentence.toLowerCase()}_${name}`,
      `${sentence} ${name.replace('hf_nmea0183_vlw_', '').replaceAll('_', ' ')}`,
      type,
    );
  const parts = Object.entries(PARTS[value] ?? {}).map(
    ([part, length]) => [declare(`${value}_${part}`, 'string'), length] as const,
  );
  return { field: declare(value, parts.length > 0 ? 'none' : 'string'), parts };
}

export const sentences = lazy(
  (): ReadonlyMap<string, readonly Slot[]> =>
    new Map(
      Object.entries(valueNames()).map(([sentence, values]) => [
        sentence,
        values.split(' ').map((value) => slot(sentence, value)),
      ]),
    ),
);
