import { writeFileSync } from 'node:fs';
import type { CaptureSink } from '../capture/capture-sink.ts';
import type { Monitor } from '../capture/run.ts';
import type { Tally } from '../capture/tally.ts';
import { now, timeOfDay } from '../lifetime/clock.ts';
import type { Button, Capture, Source } from '../sources/kit/source.ts';
import { attempt } from '../support/errors.ts';
import { printable } from '../support/printable.ts';
import { ControlCommand, type ControlMessage, type ControlPipes } from './control-pipes.ts';
import { CONTROLS } from './controls.ts';
import { withLabels } from './dialog-values.ts';

const BUTTONS: readonly Button[] = ['click', 'reset'];
/** Each message makes Wireshark's status bar flash, and stays there for five seconds. */
const STATUS_INTERVAL_MS = 4500;
/** Lines that come together share a dialog. */
const DIALOG_WAIT_MS = 200;
const PROGRESS_MS = 15_000;

/** A capture's messages and controls in Wireshark. Nothing goes to stderr, which Wireshark would show as an error. */
export class Toolbar implements Monitor {
  private readonly earlyWarnings: string[] = [];
  private readonly told: string[] = [];
  private lastTold = { words: '', time: 0 };
  private begin = (): void => {};
  private sink: CaptureSink | undefined;
  private capture: Capture | undefined;
  private timer: NodeJS.Timeout | undefined;
  private initialized = false;
  private paused = false;
  private status = '';

  constructor(
    private readonly pipes: ControlPipes,
    private readonly source: Source,
    private readonly isShown: boolean,
  ) {
    pipes.listen((message) => this.receive(message));
  }

  note(text: string): void {
    this.log(withLabels(text, this.source.options));
  }

  private log(text: string): void {
    const time = new Date(timeOfDay()).toTimeString().slice(0, 8);
    this.pipes.send(CONTROLS.log.number, ControlCommand.add, `${time} ${printable(text)}\n`);
  }

  /** The toolbar is hidden at first and absent in tshark, so a warning is also a comment in the capture. */
  warn(message: string, isInTrace = false): void {
    const text = withLabels(message, this.source.options);
    this.log(`Warning: ${text}`);
    this.pipes.send(0, ControlCommand.statusBar, `devcap: ${printable(text)}`);
    if (isInTrace) return;
    if (this.sink) this.sink.comment(`devcap: ${printable(text)}`, false);
    else this.earlyWarnings.push(text);
  }

  /** Wireshark connects the toolbar only once the trace has begun. tshark has none, but may have a terminal. */
  tell(text: string): void {
    if (!this.isShown) {
      attempt(() => writeFileSync('/dev/tty', `devcap: ${printable(text)}\n`, { flag: 'r+' }));
      return;
    }
    this.begin();
    this.log(text);
    this.pipes.send(0, ControlCommand.statusBar, printable(text));
    // A countdown or a spinner would pile up dialogs.
    const [words, last] = [text.replace(/\P{L}/gu, ''), this.lastTold];
    this.lastTold = { words, time: now() };
    if (words === last.words && now() - last.time < PROGRESS_MS) return;
    const show = (): void => this.pipes.send(0, ControlCommand.dialog, this.told.splice(0).join('\n'));
    if (this.told.push(printable(text)) === 1) setTimeout(show, DIALOG_WAIT_MS).unref();
  }

  opening(begin: () => void): void {
    this.begin = begin;
  }

  started(sink: CaptureSink, capture: Capture, whyEmpty: () => string | undefined): void {
    this.sink = sink;
    this.capture = capture;
    sink.setPaused(this.paused);
    for (const text of this.earlyWarnings) sink.comment(`devcap: ${printable(text)}`, false);
    for (const button of BUTTONS) {
      const command = this.source.buttons?.includes(button) ? ControlCommand.enable : ControlCommand.disable;
      this.pipes.send(CONTROLS[button].number, command);
    }
    this.note(`Capturing from ${this.source.name}`);
    this.showCounts();
    this.timer = setInterval(() => this.showCounts(whyEmpty()), STATUS_INTERVAL_MS).unref();
  }

  ended(tally: Tally): void {
    this.note(tally.summary);
  }

  close(): void {
    clearInterval(this.timer);
    this.sink = undefined;
    this.capture = undefined;
  }

  private showCounts(cause?: string): void {
    if (!this.sink) return;
    const pause = this.paused ? `; paused, ${this.sink.skipped} left out` : '';
    const status = `devcap: ${this.sink.tally.summary}${pause || (cause ? `; ${printable(withLabels(cause, this.source.options))}` : '')}`;
    if (status !== this.status || cause) this.pipes.send(0, ControlCommand.statusBar, status);
    this.status = status;
  }

  private receive({ control, command, payload }: ControlMessage): void {
    if (command === ControlCommand.initialized) this.initialized = true;
    if (command !== ControlCommand.set) return;
    if (control === CONTROLS.pause.number) this.setPaused(payload.length > 0 && payload[0] !== 0);
    // What comes before `initialized` is text left in the box from before this capture.
    if (control === CONTROLS.marker.number && this.initialized) this.mark(payload.toString().trim());
    const button = this.source.buttons?.find((each) => CONTROLS[each].number === control);
    if (button) this.capture?.press?.(button);
  }

  private setPaused(paused: boolean): void {
    if (paused !== this.paused) this.note(paused ? 'Paused' : 'Resumed');
    this.paused = paused;
    this.sink?.setPaused(paused);
    this.showCounts();
  }

  private mark(text: string): void {
    if (text === '') return;
    this.sink?.comment(text, true);
    this.log(`Marker: ${text}`);
    this.pipes.send(CONTROLS.marker.number, ControlCommand.set);
  }
}
