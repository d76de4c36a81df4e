import { constants } from 'node:os';
import { defer, onStop, raise, signalFromKey } from '../lifetime/signals.ts';
import { isSameFile, openReport, openStdout, printText } from '../output/open-output.ts';
import { PRIVATE_MODE } from '../output/output-file.ts';
import { isTerminal } from '../support/builtins.ts';
import { FaultError, ShellCode, UsageError } from '../support/errors.ts';
import { counted, printable } from '../support/printable.ts';
import { warn } from '../support/stderr.ts';
import { isWindows } from '../support/windows.ts';
import { AsciicastWriter } from './asciicast.ts';
import { Keys } from './keys.ts';
import { Player } from './player.ts';
import { SceneReader, type Timing } from './scenes.ts';
import { Screen, type Snapshot } from './screen.ts';
import type { Opening, Viewer } from './viewer.ts';

export interface ReplayRequest extends Timing {
  /** `-` is stdin. */
  readonly path: string;
  /** The last frame to replay. */
  readonly frame?: number;
  readonly screen?: 'text' | 'json';
  /** `-` is stdout. */
  readonly asciicast?: string;
}

const SEEK_SECONDS: Readonly<Record<string, number>> = {
  Left: -5,
  Right: 5,
  Down: -60,
  Up: 60,
  Home: Number.NEGATIVE_INFINITY,
};

/** Feeds the viewers, which are made only once the trace has proved to hold a terminal, and closes them. */
export async function feed(
  reader: SceneReader,
  open: (opening: Opening) => Viewer[],
  stop?: AbortSignal,
): Promise<void> {
  let viewers: Viewer[] | undefined;
  try {
    for await (const scenes of reader.batches()) {
      viewers ??= reader.opening && open(reader.opening);
      for (const { size, input, output, time, isEnd } of scenes) {
        if (stop?.aborted) return;
        for (const viewer of viewers ?? []) {
          if (size) viewer.resize(size, time);
          if (input) viewer.input?.(input, time);
          const shown = output || isEnd ? viewer.output(output ?? '', time) : undefined;
          if (shown) await shown;
        }
      }
    }
  } finally {
    reader.pass.reader.close();
    for (const viewer of viewers ?? []) await viewer.close();
  }
}

/** Gives the terminal to the shell until `fg`, and then draws the picture again. */
function suspend(player: Player, keys: Keys): void {
  const wasPaused = player.isPaused;
  if (!wasPaused) player.togglePause();
  player.restore();
  keys.release();
  raise('SIGTSTP', 0);
  keys.take();
  if (!wasPaused) player.togglePause();
  player.seek(0);
}

/** Gives the exit code for a signal that stopped it. */
async function play(reader: SceneReader): Promise<number | undefined> {
  const stop = new AbortController();
  const halt = (signal?: NodeJS.Signals): void => {
    // A second signal is not caught, for a terminal that has stalled.
    if (signal) removeHandler();
    stop.abort(signal ? ShellCode.signalled + constants.signals[signal] : 0);
    reader.pass.reader.close();
  };
  const removeHandler = onStop(halt);
  let player: Player | undefined;
  const keys = new Keys((key) => {
    if (key === 'q') halt();
    else if (key === 'Ctrl+C' || key === 'Ctrl+\\') signalFromKey(key === 'Ctrl+C' ? 'SIGINT' : 'SIGQUIT', 0);
    else if (key === ' ') player?.togglePause();
    else if (key === '.') player?.step();
    else if (key in SEEK_SECONDS) player?.seek(SEEK_SECONDS[key]);
    else if (key === 'Ctrl+Z' && player && !isWindows) suspend(player, keys);
  });
  defer(() => keys.release());
  const open = (opening: Opening): Viewer[] => {
    const out = openStdout();
    out.onEnd = halt;
    const window = isTerminal(1) ? { rows: process.stdout.rows, cols: process.stdout.columns } : undefined;
    player = new Player(opening, out, window, stop.signal);
    if (window) keys.take();
    return [player];
  };
  await feed(reader, open, stop.signal).finally(() => keys.release());
  return stop.signal.reason;
}

async function convert(reader: SceneReader, request: ReplayRequest): Promise<Snapshot | undefined> {
  const { asciicast } = request;
  let screen: Screen | undefined;
  await feed(reader, (opening) => {
    screen = request.screen && new Screen(opening);
    const out =
      asciicast === undefined
        ? undefined
        : asciicast === '-'
          ? openStdout()
          : openReport(asciicast, '--asciicast', PRIVATE_MODE);
    return [screen, out && new AsciicastWriter(opening, out)].filter((viewer) => viewer !== undefined);
  });
  return screen?.snapshot();
}

function screenText(snapshot: Snapshot, format: ReplayRequest['screen']): string {
  return format === 'json' ? `${JSON.stringify(snapshot)}\n` : `${snapshot.lines.join('\n')}\n`.replace(/\n+$/, '\n');
}

export async function replay(request: ReplayRequest): Promise<number | undefined> {
  const { path, frame, screen, asciicast } = request;
  const name = path === '-' ? 'standard input' : printable(path);
  if (asciicast !== undefined && isSameFile(path, asciicast)) {
    throw new UsageError(`--asciicast would overwrite the trace ${name}; name another file`);
  }
  const reader = new SceneReader([path], request, frame ?? Number.POSITIVE_INFINITY);
  const plays = !screen && asciicast === undefined;
  const stopped = plays ? await play(reader) : undefined;
  if (stopped !== undefined) return stopped;
  const snapshot = plays ? undefined : await convert(reader, request);
  const { fault } = reader.pass.reader;
  if (!fault && frame !== undefined && reader.frames < frame) {
    throw new UsageError(`${name} has only ${counted(reader.frames, 'frame')}; give --frame a number up to that`);
  }
  if (snapshot) await printText(screenText(snapshot, screen));
  if (fault) throw fault;
  if (!reader.opening) {
    const where = frame === undefined ? '' : ` up to frame ${frame}`;
    throw new FaultError(
      `${name} has no tty or console frames${where}, nor serial ones; record one with devcap capture tty, console or serial`,
    );
  }
  if (reader.skipped > 0) {
    warn(`left out ${counted(reader.skipped, 'frame')} of other terminals; select one with devcap filter -w`);
  }
  return undefined;
}
