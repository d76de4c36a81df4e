import { paintVcs } from '../protocols/devices/vcs/paint.ts';
import type { Layer } from '../protocols/kit/packet.ts';
import { changedSize, type Scene, type Track, USUAL_SIZE } from './viewer.ts';

const CLEAR = '\x1b[0m\x1b[H\x1b[2J';

export class ConsoleTrack implements Track {
  readonly terminal = { size: USUAL_SIZE, hasPadding: false };
  private isBlank = true;

  sceneOf({ bytes, start, end }: Layer): Scene {
    const painting = paintVcs(bytes, start, end);
    if (!painting) return {};
    const size = changedSize(this.terminal.size, painting);
    const output = (size || this.isBlank ? CLEAR : '') + painting.sequences;
    this.terminal.size = size ?? this.terminal.size;
    this.isBlank = false;
    return { size, output };
  }
}
