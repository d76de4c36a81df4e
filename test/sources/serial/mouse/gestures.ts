import type { Report } from '../../../../src/protocols/devices/sermouse/wire-formats.ts';
import type { MemorySink } from '../../../support/serial-line.ts';

export const SCRIPT = `move 30 -20
click left
move -900 700 0ms   # too far for one packet
click right
drag middle 15 25
scroll 2
move 5 6
scroll -1
drag -300 -2
click middle
`;

/** What SCRIPT does on a mouse with these parts, as `gestures` tells it. */
export function scriptedGestures(protocol: string) {
  const middle = (...steps: string[]) => (protocol === 'microsoft' ? [] : steps);
  const afterRight =
    protocol === 'wheel'
      ? ['buttons 2', 'move 15 25', 'buttons 0', 'wheel 1', 'wheel 1', 'move 5 6', 'wheel -1']
      : [...middle('buttons 2', 'move 15 25', 'buttons 0'), protocol === 'microsoft' ? 'move 20 31' : 'move 5 6'];
  return [
    ...['move 30 -20', 'buttons 4', 'buttons 0', 'move -900 700', 'buttons 1', 'buttons 0', ...afterRight],
    ...['buttons 4', 'move -300 -2', 'buttons 0', ...middle('buttons 2', 'buttons 0')],
  ];
}

/** Reports as changes of the buttons, clicks of the wheel, and the summed motion between them. */
export function gestures(reports: readonly Report[]) {
  const steps: string[] = [];
  let [x, y, held] = [0, 0, 0];
  const add = (...step: string[]) => {
    steps.push(...(x || y ? [`move ${x} ${y}`] : []), ...step);
    [x, y] = [0, 0];
  };
  for (const { dx, dy, wheel, buttons } of reports) {
    if (buttons !== held) add(`buttons ${buttons}`);
    if (wheel) add(`wheel ${wheel}`);
    [x, y, held] = [x + dx, y + dy, buttons];
  }
  add();
  return steps;
}

export function reportsIn(sink: MemorySink): Report[] {
  return sink
    .rows(...['dx', 'dy', 'wheel', 'left', 'middle', 'right'].map((name) => `sermouse.${name}`))
    .filter(([dx]) => dx !== '')
    .map((row) => row.map(Number))
    .map(([dx, dy, wheel, left, middle, right]) => ({ dx, dy, wheel, buttons: 4 * left + 2 * middle + right }));
}

/** All that the mouse sent. */
export function bytesIn(sink: MemorySink) {
  const sent = sink.rows('sermouse.sender', 'sermouse.data').filter(([sender]) => sender === 'mouse');
  return Buffer.from(sent.map(([, data]) => data).join(''), 'hex');
}
