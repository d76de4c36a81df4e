import type { Sink } from './source.ts';

/** The same sink, but for these members. */
export function sinkWith(sink: Sink, own: Partial<Sink>): Sink {
  return new Proxy(sink, {
    get(_, name) {
      const owner = name in own ? own : sink;
      const value: unknown = Reflect.get(owner, name);
      return typeof value === 'function' ? value.bind(owner) : value;
    },
  });
}

/**
 * For a source that a command goes on needing when `-c`, `--duration` or the reader has ended the capture. This sink
 * never asks it to stop, and throws away what comes after the capture's end.
 */
export function outlasting(sink: Sink): Sink {
  const isOver = (): boolean => sink.signal.aborted;
  return sinkWith(sink, {
    signal: new AbortController().signal,
    get congested() {
      return sink.congested && !isOver();
    },
    get isFull() {
      return sink.isFull || isOver();
    },
    write: (frame) => void (isOver() || sink.write(frame)),
    dropped: (captureInterface, count) => void (isOver() || sink.dropped(captureInterface, count)),
    comment: (text) => void (isOver() || sink.comment(text)),
  });
}
