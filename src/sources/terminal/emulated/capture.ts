import type { Frame } from '../../../capfile/frame.ts';
import type { Termios } from '../../../linux/termios-flags.ts';
import { UsageError } from '../../../support/errors.ts';
import { Random } from '../../../support/random.ts';
import { readTextFile } from '../../../support/text-file.ts';
import { chooseSeed, emulatedDescription } from '../../kit/emulation.ts';
import type { OptionValues } from '../../kit/options/schema.ts';
import { Pacer } from '../../kit/pacer.ts';
import type { Capture, CaptureRequest, Sink } from '../../kit/source.ts';
import { TtyRecorder } from '../recorder/recorder.ts';
import { Host } from './host.ts';
import type { TTY_EMU_OPTIONS } from './options.ts';
import { playScenario } from './scenarios.ts';
import { parseScript, playScript } from './script.ts';
import { Session } from './session.ts';
import { applyStty, usualSettings } from './stty.ts';
import { Typist } from './typist.ts';

const TERM = 'xterm-256color';
/** Keeps the frames of one instant apart, as the time that a kernel takes would. */
const FRAME_GAP_NS = 40_000;

function initialSettings(words = ''): Termios {
  try {
    return applyStty(usualSettings(), words.replace(/,(?=\S)|(?<=\S),/g, ' '));
  } catch (error) {
    throw error instanceof UsageError ? new UsageError(`--stty: ${error.message}`) : error;
  }
}

export function openTtyEmu(options: OptionValues<typeof TTY_EMU_OPTIONS>, request: CaptureRequest): Capture {
  const settings = initialSettings(options.stty);
  const script = options.script ? parseScript(readTextFile(options.script, 'script'), options.script) : undefined;
  const seed = chooseSeed(options.seed);

  async function run(sink: Sink): Promise<undefined> {
    const pacer = new Pacer(options, request, sink);
    let frameTime = 0;
    const stamp = (frame: Frame): void => {
      pacer.stamp(frame, frameTime);
      frameTime += FRAME_GAP_NS;
    };
    const description = emulatedDescription('terminal', seed);
    const recorder = new TtyRecorder(sink, {
      name: 'tty-emu',
      description,
      term: TERM,
      clock: { stamp },
      options,
      wholeKeys: true,
    });
    const random = new Random(seed);
    const host = new Host(settings, { rows: options.rows, cols: options.cols }, random, recorder);
    const user = new Typist(host, random);
    const actions = script ? playScript(script, user) : playScenario(options.scenario, user);
    const session = new Session(host, actions, recorder);
    while (!session.isOver && !sink.signal.aborted) {
      const time = session.nextTime;
      if (!pacer.isDue(time) && !(await pacer.reach(time))) return;
      frameTime = Math.max(frameTime, time);
      session.step();
    }
  }

  return { run, close() {} };
}
