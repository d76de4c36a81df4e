import { expect, it, onTestFinished, vi } from 'vitest';
import { Tally } from '../../src/capture/tally.ts';
import { ControlCommand } from '../../src/extcap/control-pipes.ts';
import { Toolbar } from '../../src/extcap/toolbar.ts';
import { veth } from '../../src/sources/network/live/source.ts';

it('shows in the status bar why a capture is empty, until it has a frame', () => {
  vi.useFakeTimers();
  onTestFinished(() => void vi.useRealTimers());
  const shown: string[] = [];
  const send = (_, command, text) => command === ControlCommand.statusBar && shown.push(text);
  const toolbar = new Toolbar({ listen() {}, send }, veth);
  const tally = new Tally(false);
  toolbar.started({ tally, setPaused() {} }, {}, () => (tally.captured ? undefined : 'web/eth0 is down'));
  vi.advanceTimersToNextTimer();
  tally.captured++;
  vi.advanceTimersToNextTimer();
  toolbar.close();
  expect(shown).toEqual([
    'devcap: 0 frames captured, 0 dropped',
    'devcap: 0 frames captured, 0 dropped; web/eth0 is down',
    'devcap: 1 frame captured, 0 dropped',
  ]);
});
