import { ChunkBuffer } from '../../src/capfile/chunk-buffer.ts';
import { createEncoder } from '../../src/capfile/encoder.ts';
import { openTrace } from '../../src/library/index.ts';
import { Timeline } from '../../src/sources/kit/clock.ts';
import { readOptions } from '../../src/sources/kit/options/values.ts';
import type { Sink } from '../../src/sources/kit/source.ts';
import { ttyEmu } from '../../src/sources/terminal/emulated/source.ts';
import { type RecorderSettings, TtyRecorder } from '../../src/sources/terminal/recorder/recorder.ts';

const START = 1_700_000_000;

/** One byte for each character, so that a string can spell any bytes. */
export const raw = (text: string) => Buffer.from(text, 'latin1');

/** A sink that keeps up to `limit` frames as pcapng. */
export function pcapngSink(limit = Number.POSITIVE_INFINITY) {
  const buffer = new ChunkBuffer();
  const encoder = createEncoder('pcapng', buffer);
  const stop = new AbortController();
  let frames = 0;
  encoder.begin([]);
  const sink: Sink = {
    addInterface(description) {
      encoder.declare(description);
      return description;
    },
    write(frame) {
      if (frames++ < limit) encoder.frame(frame);
      else stop.abort();
    },
    congested: false,
    drained: async () => {},
    signal: stop.signal,
    dropped() {},
    comment() {},
  };
  return { sink, trace: () => Buffer.from(buffer.bytes.subarray(0, buffer.length)) };
}

/** A recorder whose clock stands still until `wait` moves it by some seconds. */
export function testRecorder(settings: Partial<RecorderSettings> = {}) {
  const { sink, trace } = pcapngSink();
  const timeline = new Timeline(BigInt(START) * 1_000_000_000n);
  let elapsed = 0;
  const recorder = new TtyRecorder(sink, {
    name: 'test',
    description: 'A test terminal',
    term: 'xterm',
    clock: { stamp: (frame) => timeline.stamp(frame, elapsed * 1e9) },
    options: { 'show-secrets': false, 'no-input': false },
    ...settings,
  });
  function wait(seconds: number) {
    elapsed += seconds;
  }
  return { recorder, trace, wait };
}

export function recorded(
  act: (recorder: TtyRecorder, wait: (seconds: number) => void) => void,
  settings?: Partial<RecorderSettings>,
) {
  const { recorder, trace, wait } = testRecorder(settings);
  act(recorder, wait);
  recorder.flush();
  return trace();
}

/** A repeatable trace from tty-emu, made in this process. */
export async function emulatedTerminal(frames: number, flags: Record<string, string | number> = {}) {
  const given = Object.entries({ seed: 1, speed: 0, 'start-time': START, ...flags });
  const options = readOptions(ttyEmu.options, new Map(given.map(([name, value]) => [name, [String(value)]])));
  const reporter = { note() {}, warn() {} };
  const capture = await ttyEmu.open(options, { reporter, command: [], streams: 'all' });
  const { sink, trace } = pcapngSink(frames);
  await capture.run(sink);
  return trace();
}

/** Every value of a field in a trace, in order. */
export const valuesIn = (trace: Uint8Array, field: string, filter?: string) => openTrace(trace).values(field, filter);

export const textIn = async (trace: Uint8Array, dir: 'input' | 'output') =>
  (await valuesIn(trace, 'tty.text', `tty.dir == "${dir}"`)).join('');
