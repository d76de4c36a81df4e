// wavelan(4): a 2.4 GHz card.
import type { Members } from '../../../../protocols/devices/structs/types.ts';
import { fail, type Model, numbered, setting, type World } from '../model.ts';

/** In tens of hertz, as an iw_freq with an exponent of 1 has them. */
const CHANNELS = [2412, 2422, 2425, 2430.5, 2432, 2442, 2452, 2460, 2462, 2484].map((megahertz) => megahertz * 1e5);
const IW_MAX_SPY = 8;
const SOCKADDR_BYTES = 16;
const BEST = { qual: 16, level: 64, noise: 64 };

export function wavelan(world: World): Model {
  const { random } = world;
  let frequency = CHANNELS[1];
  let stations: readonly Members[] = [];
  let levels = 0;
  const quality = () => ({
    qual: random.integer(11, 15),
    level: random.integer(24, 36),
    noise: random.integer(2, 6),
    updated: 7,
  });
  const histogram = (): number[] => Array.from({ length: levels }, () => random.integer(0, 400));
  const point = (length: number, pointer: Members[string]): Members => ({ 'u.data': { length, pointer } });
  const listed = (given: Members): readonly Members[] => {
    const { length, pointer } = given['u.data'] as Members;
    return Array.isArray(pointer) ? pointer.slice(0, Number(length)) : [];
  };
  const address = ({ sa_family, sa_data }: Members): Buffer =>
    Buffer.concat([Buffer.from([Number(sa_family), 0]), sa_data as Buffer], SOCKADDR_BYTES);
  return {
    node: numbered('socket', 0, 0),
    driver: 'wavelan',
    refusal: 'EOPNOTSUPP',
    ioctls: {
      SIOCGIWNAME: () => ({ 'u.name': 'WaveLAN' }),
      SIOCGIWFREQ: () => ({ 'u.freq': { m: frequency, e: 1 } }),
      SIOCSIWFREQ: (given) => {
        const { m, e } = given['u.freq'] as Members;
        // A small number is a channel.
        const wanted = e === 0 && Number(m) < CHANNELS.length ? CHANNELS[Number(m)] : Number(m) * 10 ** (Number(e) - 1);
        frequency = CHANNELS.includes(wanted) ? wanted : fail('EINVAL');
        world.spend(30);
      },
      SIOCGIWRANGE: () => {
        const freq = CHANNELS.map((m, i) => ({ m, e: 1, i }));
        const counts = { num_channels: freq.length, num_frequency: freq.length, num_bitrates: 1 };
        return point(568, {
          throughput: 1.6e6,
          max_nwid: 0xffff,
          max_qual: BEST,
          bitrate: [2e6],
          freq,
          we_version_compiled: 22,
          ...counts,
        });
      },
      SIOCGIWSTATS: () => point(32, { qual: quality(), discard: { nwid: random.integer(0, 9) } }),
      SIOCSIWSPY: (given) => {
        stations = listed(given).length > IW_MAX_SPY ? fail('E2BIG') : listed(given);
      },
      SIOCGIWSPY: () => {
        const qualities = stations.map(() => Buffer.from(Object.values(quality())));
        return point(stations.length, Buffer.concat([...stations.map(address), ...qualities]));
      },
      SIOCSIPHISTO: (given) => {
        levels = listed(given).length;
      },
      SIOCGIPHISTO: () => point(levels, histogram()),
      ...setting('SIOCGIWNWID', 'SIOCSIWNWID', { 'u.nwid': { disabled: 1, fixed: 1 } }),
      ...setting('SIOCGIWSENS', 'SIOCSIWSENS', { 'u.sens': { value: 4, fixed: 1 } }),
      ...setting('SIOCGIWENCODE', 'SIOCSIWENCODE', {}),
      ...setting('SIOCGIPQTHR', 'SIOCSIPQTHR', { 'u.name': { quality_threshold: 3 } }),
    },
  };
}
