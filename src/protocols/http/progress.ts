import { chunksEnd } from './body.ts';
import { blankLineEnd, isWholeLine, lineEnd, nextLine } from './head.ts';

/** A line end, or two, may have begun this many bytes before the new ones. */
const OVERLAP = 3;

/** How far an unfinished message has been scanned, so that each segment costs only its own bytes. */
export class Progress {
  /** Offsets count from the message's start. `chunk` is where its first unfinished chunk starts. */
  constructor(
    private readonly awaits: 'first line' | 'blank line' | 'last chunk',
    private scanned: number,
    private chunk = 0,
  ) {}

  /** False if the bytes that have come since cannot be what it waits for. */
  mayBeOver(bytes: Uint8Array, start: number, end: number): boolean {
    const from = start + Math.max(this.scanned - OVERLAP, this.chunk);
    this.scanned = end - start;
    if (this.awaits === 'blank line')
      return blankLineEnd(bytes, nextLine(bytes, lineEnd(bytes, from, end), end), end) >= 0;
    if (from >= end || !isWholeLine(bytes, lineEnd(bytes, from, end), end)) return false;
    if (this.awaits === 'first line') return true;
    const stop = chunksEnd(bytes, start + this.chunk, end);
    if (stop < 0) this.chunk = -stop - start;
    return stop >= 0;
  }
}
