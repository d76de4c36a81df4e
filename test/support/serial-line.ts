// Serial sources run in this process, on ptys that the test makes.
import { closeSync, constants, openSync } from 'node:fs';
import type { Socket } from 'node:net';
import { onTestFinished, vi } from 'vitest';
import type { Frame } from '../../src/capfile/frame.ts';
import { findField, readField } from '../../src/dissection/catalogue.ts';
import { Dissector } from '../../src/dissection/dissector.ts';
import type { ModemLines } from '../../src/linux/modem-lines.ts';
import { openPty } from '../../src/linux/pty.ts';
import { getTermios, setTermios } from '../../src/linux/termios.ts';
import { rawMode } from '../../src/linux/termios-flags.ts';
import { valueText } from '../../src/print/value-text.ts';
import type { Field } from '../../src/protocols/kit/field.ts';
import { readOptions } from '../../src/sources/kit/options/values.ts';
import type { Capture, Sink, Source } from '../../src/sources/kit/source.ts';
import { Channel } from '../../src/sources/serial/line/channel.ts';
import { TerminalPort } from '../../src/sources/serial/ports/terminal.ts';
import { until } from './run.ts';

export const hex = (text: string) => Buffer.from(text.replaceAll(' ', ''), 'hex');

/** Keeps the frames and the messages. Setting `congested` plays a reader that has stalled. */
export class MemorySink implements Sink {
  readonly frames: Frame[] = [];
  readonly messages: string[] = [];
  readonly reporter = {
    note: (text: string) => void this.messages.push(text),
    warn: (text: string) => void this.messages.push(`warning: ${text}`),
  };
  readonly stopper = new AbortController();
  readonly signal = this.stopper.signal;
  congested = false;
  lost = 0;
  onFrame = () => {};

  addInterface = (description) => description;
  comment() {}
  dropped(_, count: number) {
    this.lost += count;
  }
  write(frame: Frame) {
    this.frames.push(frame.copy());
    this.onFrame();
  }
  async drained() {
    await until(() => !this.congested || this.signal.aborted);
  }

  get warnings() {
    return this.messages.filter((text) => text.startsWith('warning: '));
  }

  /** A row for each frame: the named fields, with enumerations by name, or `info` or `ms` since the first frame. */
  rows(...names: string[]): string[][] {
    const fields = names.map(findField);
    const dissector = new Dissector({ fields: fields.filter((field) => field !== undefined), describes: true });
    const text = (field: Field) =>
      readField(field, dissector.packet)
        .map((value) =>
          field.type === 'boolean' ? value : (field.names?.exact[Number(value)] ?? valueText(field)(value)),
        )
        .join();
    return this.frames.map((frame) => {
      dissector.dissect(frame);
      const own = { info: dissector.summarize().info, ms: String(Number(frame.time - this.frames[0].time) / 1e6) };
      return fields.map((field, index) => (field ? text(field) : own[names[index]]));
    });
  }

  column = (name: string) => this.rows(name).flat();
}

/** Runs a capture until it ends, or is stopped by `stop` or the test's end. */
export function running(capture: Capture, sink: MemorySink) {
  const done = capture.run(sink).finally(() => capture.close());
  const stop = () => {
    sink.stopper.abort();
    return done;
  };
  done.catch(() => {});
  onTestFinished(async () => void (await stop().catch(() => {})));
  return { sink, capture, done, stop };
}

export type Options = Record<string, string | number>;

export async function startSource(source: Source<never>, options: Options, duration?: number, sink = new MemorySink()) {
  const given = new Map(Object.entries(options).map(([name, value]) => [name, [String(value)]]));
  const request = { reporter: sink.reporter, command: [], streams: 'all', duration };
  return running(await source.open(readOptions(source.options, given), request), sink);
}

/** The frames of a capture that ends by itself. */
export async function captured(...args: Parameters<typeof startSource>) {
  const { sink, done } = await startSource(...args);
  await done;
  return sink;
}

/** One end of a line, which collects what it is sent. */
function lineEnd(fd: number) {
  const chunks: Buffer[] = [];
  let count = 0;
  // A master reads EIO while its slave is closed, so it is first read when the test asks.
  let started: Channel | undefined;
  const channel = () => {
    started ??= new Channel(fd, {
      data(bytes) {
        chunks.push(Buffer.from(bytes));
        count += bytes.length;
      },
      ended() {},
    });
    return started;
  };
  let isOpen = true;
  const close = () => {
    started?.close();
    if (isOpen) closeSync(fd);
    isOpen = false;
  };
  onTestFinished(close);
  return {
    fd,
    close,
    channel,
    write: (bytes: string | Uint8Array) => channel().write(Buffer.from(bytes)),
    /** All that has come, once there are `length` bytes. */
    async received(length: number) {
      channel();
      await until(() => count >= length, `${length} bytes`);
      return Buffer.concat(chunks);
    },
    setSpeed: (speed: number) => setTermios(fd, { ...getTermios(fd), ispeed: speed, ospeed: speed }),
  };
}

/** A pty whose `path` stands for a port, with the device on its master. */
export function fakeDevice() {
  const { master, path } = openPty();
  return { path, ...lineEnd(master) };
}

export const openAsProgram = (link: string) =>
  lineEnd(openSync(link, constants.O_RDWR | constants.O_NOCTTY | constants.O_NONBLOCK));

/** Stands in for the modem lines, which no pty has. */
export class FakeModem implements ModemLines {
  readonly history: number[] = [];
  constructor(public lines = 0) {}
  read = () => this.lines;
  set(lines: number, high: boolean) {
    this.lines = high ? this.lines | lines : this.lines & ~lines;
    this.history.push(this.lines);
  }
}

/** A pty with a device that sends back what it is sent. */
export function echoingDevice() {
  const device = fakeDevice();
  // Without a holder, the master would hang up while the port is closed.
  const { fd } = openAsProgram(device.path);
  setTermios(fd, rawMode(getTermios(fd)));
  const channel = new Channel(device.fd, { data: (bytes) => channel.write(bytes), ended() {} });
  onTestFinished(() => channel.close());
  return device;
}

/** All that was recorded in one direction. */
export function recorded(sink: MemorySink, direction: string) {
  const rows = sink.rows('serial.dir', 'serial.data').filter(([way]) => way === direction);
  return Buffer.from(rows.map(([, data]) => data).join(''), 'hex');
}

/** One end of a TCP connection, which collects what it is sent. */
export function socketEnd(socket: Socket) {
  const chunks: Buffer[] = [];
  socket.on('data', (bytes) => chunks.push(bytes)).on('error', () => {});
  onTestFinished(() => void socket.destroy());
  const bytes = () => Buffer.concat(chunks);
  const closed = new Promise((resolve) => socket.on('close', resolve));
  return { socket, bytes, closed, hears: (text: string) => until(() => bytes().includes(hex(text)), text) };
}

/** Gives the ptys that devcap opens under these names their modem lines. */
export function fakeModems(modems: Record<string, FakeModem>) {
  const { start } = TerminalPort.prototype;
  const spy = vi.spyOn(TerminalPort.prototype, 'start').mockImplementation(function (this: TerminalPort, events) {
    return start.call(Object.assign(this, { modem: modems[this.path] }), events);
  });
  onTestFinished(() => spy.mockRestore());
}
