import { describe, expect, it } from 'vitest';
import { Frame } from '../../src/capfile/frame.ts';
import { VcsEncoder } from '../../src/protocols/devices/vcs/encoder.ts';
import { feed } from '../../src/replay/replay.ts';
import { SceneReader } from '../../src/replay/scenes.ts';
import { Screen } from '../../src/replay/screen.ts';
import { applyStty, usualSettings } from '../../src/sources/terminal/emulated/stty.ts';
import { pcapngSink, raw, recorded } from '../support/tty-trace.ts';
import { LINUX_CASES } from './linux-cases.ts';

async function screenOf(trace: Buffer) {
  const screens: Screen[] = [];
  await feed(new SceneReader([trace], { speed: 0, idleLimit: 0 }, Number.POSITIVE_INFINITY), (opening) => {
    screens.push(new Screen(opening));
    return screens;
  });
  const { lines, cursor } = screens[0].snapshot();
  return { rows: lines.join('|').replace(/\|+$/, ''), cursor, height: lines.length };
}

const written = (term: string, pieces: string[]) =>
  recorded(
    (recorder) => {
      recorder.resize({ rows: 25, cols: 80 });
      for (const piece of pieces) recorder.output(raw(piece));
    },
    { term },
  );

describe('the Linux console', () => {
  it.each(LINUX_CASES)('%s', async (_, bytes, rows, cursor) => {
    expect(await screenOf(written('linux', [bytes]))).toEqual({ rows, cursor, height: 25 });
    expect(await screenOf(written('linux', [...bytes]))).toEqual({ rows, cursor, height: 25 });
  });
});

describe('other terminals', () => {
  it.each([
    ["has xterm's sequences", ['ab\x1b[2b\x1b(0q'], 'abbb─', [5, 0]],
    ['joins split characters, and marks bad ones', ['\xe2\x82', '\xac\xff'], '€\ufffd', [2, 0]],
    ['gives an emoji two cells and a mark none', ['\xf0\x9f\x98\x80e\xcc\x81'], '😀e\u0301', [3, 0]],
    ['takes more than xterm queues', Array(30).fill('x\r'.repeat(50_000)), 'x', [0, 0]],
  ])('%s', async (_, pieces, rows, cursor) => {
    expect(await screenOf(written('xterm', pieces))).toMatchObject({ rows, cursor });
  });
});

it.each(['xterm', 'linux'])('resizes in order with the output, for %s', async (term) => {
  const trace = recorded(
    (recorder) => {
      recorder.resize({ rows: 3, cols: 4 });
      recorder.output(raw('\x1b[9Ca\r\n'));
      recorder.resize({ rows: 5, cols: 8 });
      recorder.output(raw('\x1b[9;9Hb'));
    },
    { term },
  );
  expect(await screenOf(trace)).toEqual({ rows: '   a||||       b', cursor: [7, 4], height: 5 });
});

it("adds the line discipline's work to a trace from the program's side, but no echo of a password", async () => {
  const trace = recorded(
    (recorder) => {
      recorder.termios(usualSettings());
      recorder.output(raw('one\nname: '));
      recorder.input(raw('demo\n'));
      recorder.termios(applyStty(usualSettings(), '-echo -opost'));
      recorder.input(raw('secret\n'));
      recorder.output(raw('a\nb'));
    },
    { programSide: true },
  );
  expect((await screenOf(trace)).rows).toBe('one|name: demo|a| b');
});

it('paints a console trace', async () => {
  const { sink, trace } = pcapngSink();
  const frame = Object.assign(new Frame(), { interface: sink.addInterface({ linkType: 252 }) });
  const encoder = new VcsEncoder();
  const geometry = { rows: 3, cols: 4, cursorX: 2, cursorY: 1 };
  for (const [index, cells] of [
    [0, 'gone'],
    [2, '┌漢\u200b┐'],
    [0, 'ok  '],
  ] as const) {
    frame.setBytes(encoder.row(geometry, 0, { index, cells, attributes: Buffer.alloc(4, 7) }, Buffer.alloc(0)));
    sink.write(frame);
  }
  expect(await screenOf(trace())).toEqual({ rows: 'ok||┌漢┐', cursor: [2, 1], height: 3 });
});
