// Recordings that are written down as text, and devices that run on emulated time.
import { chmodSync } from 'node:fs';
import { dirname } from 'node:path';
import { createEncoder } from '../../../../src/capfile/encoder.ts';
import { MODEM_LINES } from '../../../../src/linux/modem-lines.ts';
import { createTraceFile } from '../../../../src/output/open-output.ts';
import { Timeline } from '../../../../src/sources/kit/clock.ts';
import { readOptions } from '../../../../src/sources/kit/options/values.ts';
import { Pacer } from '../../../../src/sources/kit/pacer.ts';
import { EmulatedClock } from '../../../../src/sources/serial/emulated/clocks.ts';
import type { Part } from '../../../../src/sources/serial/emulated/device.ts';
import { OPTIONS } from '../../../../src/sources/serial/emulated/options.ts';
import { EmulatedPort } from '../../../../src/sources/serial/emulated/port.ts';
import { readRecording } from '../../../../src/sources/serial/emulated/recorded/recording.ts';
import { Verdict } from '../../../../src/sources/serial/emulated/verdict.ts';
import { USUAL_LINE } from '../../../../src/sources/serial/line/port.ts';
import { SerialRecorder } from '../../../../src/sources/serial/recorder/recorder.ts';
import { scratchPath } from '../../../support/scratch.ts';
import { MemorySink } from '../../../support/serial-line.ts';

/** `>TEXT` is written and `<TEXT` is read, in Latin-1. `+dtr` raises a line, and a number is a pause in milliseconds. */
export type Step = string | number;

const bytesOf = (step: string) => Buffer.from(step.slice(1), 'latin1');

/** A new path that any user may make. */
export function sharedPath(name?: string) {
  const path = scratchPath(name);
  chmodSync(dirname(path), 0o777);
  return path;
}

/** A trace with a line for each entry. Its frames are 1 ms apart, unless a pause is given. */
export async function traceOf(lines: Record<string, Step[]>, decodeAs?: string) {
  const sink = new MemorySink();
  const interfaces = [];
  sink.addInterface = (description) => interfaces[interfaces.push({ ...description, id: interfaces.length }) - 1];
  for (const [name, steps] of Object.entries(lines)) {
    const recorder = new SerialRecorder(sink, new Timeline(1_700_000_000_000_000_000n), name, decodeAs);
    recorder.setLine(USUAL_LINE);
    let [time, levels] = [0, MODEM_LINES.dtr | MODEM_LINES.rts];
    for (const [index, step] of steps.entries()) {
      time += 1e6 * (typeof step === 'number' ? step - 1 : 1);
      if (typeof step === 'number') continue;
      if (/^[<>]/.test(step))
        recorder.data(step[0] === '>' ? 'tx' : 'rx', bytesOf(step), 'gap', time, time, step.includes('***'));
      else if (step === 'open' || step === 'close') recorder.program(time, step);
      else if (step === 'break') recorder.control(time, step);
      else if (step === 'overflow') recorder.missed(time, index, { tx: 0, rx: 5 });
      else {
        const bit = MODEM_LINES[step.slice(1)];
        levels = step[0] === '+' ? levels | bit : levels & ~bit;
        recorder.modemLines(time, levels, bit);
      }
    }
  }
  const path = sharedPath();
  const file = createTraceFile(path);
  const encoder = createEncoder('pcapng', file.buffer);
  encoder.begin(interfaces);
  for (const frame of sink.frames) encoder.frame(frame);
  await file.close();
  chmodSync(path, 0o644);
  return path;
}

export const recordingOf = (...steps: Step[]) => traceOf({ port: steps });

export interface Setting {
  speed?: number;
  strict?: boolean;
  hasSignals?: boolean;
}

/**
 * Opens the port, and takes the steps; a write is followed by 1 ms. `heard` has what came during each pause, the last of
 * which is 10 s.
 */
export async function perform(part: Part, steps: Step[], setting: Setting = {}, sink = new MemorySink()) {
  const { speed = 0, strict = false, hasSignals = true } = setting;
  const clock = new EmulatedClock(0n);
  const complaints = new Verdict(part.title, sink.reporter, {});
  const port = new EmulatedPort({ path: 'port', part, clock, speed, complaints, hasSignals, isStrict: strict });
  const [heard, timed] = [[''], []];
  const hear = (text: string) => {
    heard[heard.length - 1] += text;
    timed.push([Math.round(clock.ms), text]);
  };
  const modemLines = (lines: number, changed: number) => {
    for (const [name, bit] of Object.entries(MODEM_LINES))
      if (changed & bit) hear(`[${lines & bit ? '+' : '-'}${name}]`);
  };
  port.start({ data: (bytes) => hear(bytes.toString('latin1')), modemLines, failed() {} });
  const pacer = new Pacer({ speed: 0, seed: 0, 'start-time': 0n }, {}, sink);
  for (const step of ['open', ...steps, 10_000]) {
    if (step === 'open' || step === 'close') port.program(step);
    else if (step === 'break') await port.control('break-on');
    else if (typeof step === 'string' && step[0] === '>') port.write(bytesOf(step));
    else if (typeof step === 'string') port.modem.set(MODEM_LINES[step.slice(1)], step[0] === '+');
    let isOver = false;
    await undefined;
    clock.timer(() => (isOver = true)).restart(typeof step === 'number' ? step : 1);
    await clock.run(pacer, () => isOver);
    if (typeof step === 'number') heard.push('');
  }
  port.device.settle('end');
  complaints.end();
  const warnings = sink.warnings.map((text) => text.replace('warning: ', ''));
  return { heard: heard.slice(0, -1), all: heard.join(''), timed, warnings, failed: complaints.hasFailed };
}

export async function replay(recorded: Step[] | string, steps: Step[], setting?: Setting) {
  const sink = new MemorySink();
  const path = typeof recorded === 'string' ? recorded : await recordingOf(...recorded);
  return perform(await readRecording(path, readOptions(OPTIONS, new Map()), sink.reporter), steps, setting, sink);
}

/** The text, written a byte at a time. */
export const typed = (text: string) => [...text].map((character) => `>${character}`);
