import { constants, createReadStream, fstatSync, openSync, type Stats, statSync } from 'node:fs';
import { Socket } from 'node:net';
import { addAbortSignal, type Readable } from 'node:stream';
import { FaultError, reason, UsageError } from '../../../support/errors.ts';
import { printable } from '../../../support/printable.ts';
import type { Capture, CaptureRequest, Reporter } from '../../kit/source.ts';
import { isPortName } from '../line/port-names.ts';
import { cannotOpenDevice } from '../ports/local.ts';
import { openPort } from '../ports/open.ts';
import { Listener } from './listener.ts';
import type { MouseOptions } from './options.ts';
import { mouseLine, PortCapture } from './port-capture.ts';

const STDIN = 0;
/** Each read may become a few thousand frames before the reader's pace is looked at again. */
const READ_BYTES = 1 << 14;

/** Reads a file or a pipe to its end. Unlike a line, it can wait for a slow reader. */
function streamCapture(stream: Readable, stats: Stats, options: MouseOptions, reporter: Reporter): Capture {
  return {
    async run(sink) {
      const listener = new Listener(options, stats.isFile() ? 'file' : 'pipe', sink, reporter);
      try {
        for await (const chunk of addAbortSignal(sink.signal, stream)) {
          listener.push(chunk as Buffer);
          if (sink.congested) listener.suspend();
          await sink.drained();
        }
      } catch (error) {
        if (!sink.signal.aborted) throw new FaultError(`cannot read ${printable(options.device)}: ${reason(error)}`);
      } finally {
        listener.end();
      }
      return undefined;
    },
    close: () => void stream.destroy(),
  };
}

function openStream(path: string, stats: Stats): Readable {
  // Opening a fifo would otherwise block until it has a writer, and no signal could end that.
  const fd = openSync(path, constants.O_RDONLY | (stats.isFIFO() ? constants.O_NONBLOCK : 0));
  return stats.isFIFO()
    ? new Socket({ fd, writable: false })
    : createReadStream(path, { fd, highWaterMark: READ_BYTES });
}

export async function openMouse(options: MouseOptions, request: CaptureRequest): Promise<Capture> {
  const { reporter, streams } = request;
  const { device, protocol, baud } = options;
  if (device === '-' && streams === 'none')
    throw new UsageError('Wireshark gives devcap no input; name a port or a file');
  if (device === '-') return streamCapture(process.stdin, fstatSync(STDIN), options, reporter);
  const isPort = isPortName(device);
  try {
    const stats = isPort ? undefined : statSync(device);
    if (stats?.isFile() || stats?.isFIFO()) return streamCapture(openStream(device, stats), stats, options, reporter);
  } catch (error) {
    throw cannotOpenDevice(device, error);
  }
  const port = await openPort(device, { ...mouseLine(protocol, baud), rtscts: false, xonxoff: 0 }, request);
  return new PortCapture(port, options, reporter);
}
