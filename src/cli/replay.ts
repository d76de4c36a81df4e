import { parseNumber } from '../sources/kit/options/values.ts';
import { UsageError } from '../support/errors.ts';
import { printable } from '../support/printable.ts';
import { expandWildcards } from '../support/wildcards.ts';
import { defineCommand, oneValue } from './command.ts';
import { warnOfIdle } from './lost-words.ts';

const UNLIMITED = Number.MAX_SAFE_INTEGER;
const FROM_ZERO = { type: 'double', range: [0, UNLIMITED] } as const;

export const replayCommand = defineCommand({
  usage: 'replay <file>',
  summary: 'Play a tty, console or serial trace, print its screen, or convert it to asciicast',
  flags: () => ({
    // Without nargs, yargs takes a lone dash for a flag and loses it.
    file: { type: 'string', nargs: 1, describe: 'A trace; - is stdin' },
    speed: oneValue('speed', 'FACTOR: 1 is real time (the default), 2 twice as fast, and 0 without waiting'),
    'idle-limit': oneValue('idle-limit', 'TIME: shorten longer pauses to this, as in 2 or 500ms'),
    frame: oneValue('frame', 'N: stop after this frame'),
    screen: { type: 'boolean', describe: 'Print the screen as it is at the end, without playing' },
    json: { type: 'boolean', describe: 'Print the screen as JSON, with the cursor' },
    asciicast: oneValue('asciicast', 'OUT: write asciicast v2, without playing; - is stdout'),
  }),
  examples: [
    [
      'devcap replay session.pcapng --speed 2 --idle-limit 1',
      'watch it faster; space pauses, . steps, arrows seek, q quits',
    ],
    ['devcap replay session.pcapng --screen --frame 120', 'what the screen showed at frame 120'],
    ['devcap replay session.pcapng --asciicast session.cast', 'a recording for asciinema'],
  ],

  async run({ file, speed, idleLimit, frame, screen, json, asciicast }) {
    if (json && !screen) throw new UsageError('--json is a form of --screen; give both');
    if (screen && asciicast === '-') {
      throw new UsageError('--screen and --asciicast - both write to standard output; give --asciicast a file');
    }
    if (screen && asciicast === undefined)
      warnOfIdle({ speed, 'idle-limit': idleLimit }, ['speed', 'idle-limit'], 'with --screen');
    const [path, ...others] = expandWildcards(file as string);
    if (others.length > 0)
      throw new UsageError(`replay takes one file, and ${printable(`${file}`)} matches ${others.length + 1}; name one`);
    const request = {
      path,
      speed: parseNumber('--speed', FROM_ZERO, speed ?? '1'),
      idleLimit: parseNumber('--idle-limit', { ...FROM_ZERO, unit: 's' }, idleLimit ?? `${UNLIMITED}`),
      frame: frame === undefined ? undefined : parseNumber('--frame', { type: 'long', range: [1, UNLIMITED] }, frame),
      screen: screen ? (json ? ('json' as const) : ('text' as const)) : undefined,
      asciicast,
    };
    return (await import('../replay/replay.ts')).replay(request);
  },
});
