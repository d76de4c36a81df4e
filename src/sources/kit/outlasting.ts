import type { Sink } from './source.ts';

/**
 * For a source that a command goes on needing when `-c`, `--duration` or the reader has ended the capture. This sink
 * never asks it to stop, and throws away what comes after the capture's end.
 */
export function outlasting(sink: Sink): Sink {
  const isOver = (): boolean => sink.signal.aborted;
  return {
    signal: new AbortController().signal,
    get congested() {
      return sink.congested && !isOver();
    },
    get isFull() {
      return sink.isFull || isOver();
    },
    addInterface: (description) => sink.addInterface(description),
    drained: () => sink.drained(),
    write: (frame) => void (isOver() || sink.write(frame)),
    dropped: (captureInterface, count) => void (isOver() || sink.dropped(captureInterface, count)),
    comment: (text) => void (isOver() || sink.comment(text)),
    addNames: (names) => sink.addNames(names),
  };
}
