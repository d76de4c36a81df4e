import type { TraceInput } from '../capfile/byte-source.ts';
import { findField } from '../dissection/catalogue.ts';
import { Pass } from '../offline/pass.ts';
import { serial } from '../protocols/devices/serial/serial.ts';
import { tty } from '../protocols/devices/tty/tty.ts';
import type { TtyView } from '../protocols/devices/tty/view.ts';
import { vcs } from '../protocols/devices/vcs/vcs.ts';
import type { Layer } from '../protocols/kit/packet.ts';
import type { Protocol } from '../protocols/kit/protocol.ts';
import { PROTOCOLS } from '../protocols/registry.ts';
import { clampCounts, unfinishedCountStart } from '../support/xterm.ts';
import { ConsoleTrack } from './console-track.ts';
import { SerialTrack } from './serial-track.ts';
import { TtyTrack } from './tty-track.ts';
import type { Opening, Scene, Track } from './viewer.ts';

export interface Timing {
  /** 0 is no waiting at all. */
  readonly speed: number;
  /** The longest pause in seconds, before `speed` is applied. */
  readonly idleLimit: number;
}

export interface TimedScene extends Scene {
  /** Seconds from the start of the replay. */
  readonly time: number;
  /** Set on a last scene, which may be empty, that makes the replay as long as the recording. */
  readonly isEnd?: boolean;
}

const TRACKS = new Map<Protocol, (first: Layer) => Track>([
  [tty, ({ detail }) => new TtyTrack(detail as TtyView)],
  [vcs, () => new ConsoleTrack()],
  [serial, () => new SerialTrack()],
]);
/** A sequence that is longer still, and unfinished, is cancelled. */
const MAX_HELD = 4096;

/** Reads the scenes of the first terminal, console or serial line in a trace. */
export class SceneReader {
  readonly pass: Pass;
  /** Set from the first of its frames on. */
  opening: Opening | undefined;
  frames = 0;
  /** The frames of other terminals. */
  skipped = 0;
  private subject: { readonly track: Track; readonly protocol: number; readonly name?: string } | undefined;
  private lastTime: bigint | undefined;
  private time = 0;
  /** The time of the subject's latest frame, which may show nothing. */
  private endTime: bigint | undefined;
  private held = '';

  constructor(
    inputs: readonly TraceInput[],
    private readonly timing: Timing,
    private readonly lastFrame: number,
  ) {
    this.pass = new Pass(inputs, [], { fields: [...TRACKS.keys()].flatMap(({ name }) => findField(name) ?? []) });
  }

  async *batches(): AsyncGenerator<TimedScene[]> {
    const scenes: TimedScene[] = [];
    const visit = this.pass.selecting([], undefined, () => {
      const scene = this.sceneOfFrame();
      if (scene?.size || scene?.output || scene?.input)
        scenes.push({ ...scene, output: this.clamped(scene.output), time: this.advance() });
      return ++this.frames < this.lastFrame;
    });
    for (let hasMore = true; hasMore && this.frames < this.lastFrame; ) {
      hasMore = await this.pass.readBatch(visit);
      yield scenes.splice(0);
    }
    if (this.held || this.endTime !== this.lastTime) yield [{ output: this.held, isEnd: true, time: this.advance() }];
  }

  private sceneOfFrame(): Scene | undefined {
    const { layers, depth, frame } = this.pass.dissector.packet;
    const layer = layers.findLast(({ protocol }, index) => index < depth && TRACKS.has(PROTOCOLS[protocol]));
    const trackFor = layer && TRACKS.get(PROTOCOLS[layer.protocol]);
    if (!layer || !trackFor) return undefined;
    const { name } = frame.interface;
    this.subject ??= { track: trackFor(layer), protocol: layer.protocol, name };
    if (layer.protocol !== this.subject.protocol || name !== this.subject.name) {
      this.skipped++;
      return undefined;
    }
    const scene = this.subject.track.sceneOf(layer);
    this.endTime = frame.time;
    if (this.opening) return scene;
    this.opening = { ...this.subject.track.terminal, startTime: frame.seconds };
    this.lastTime = frame.time;
    return { ...scene, size: undefined };
  }

  /** A count can be split between frames, so the start of a sequence waits for its end. */
  private clamped(output: string | undefined): string | undefined {
    if (!output || !this.subject) return output;
    const text = this.held + output;
    const end = unfinishedCountStart(text);
    this.held = text.length - end > MAX_HELD ? '' : text.slice(end);
    return clampCounts(text.slice(0, end), this.subject.track.terminal.size);
  }

  private advance(): number {
    const { speed, idleLimit } = this.timing;
    const now = this.endTime ?? 0n;
    const pause = Math.max(0, Number(now - (this.lastTime ?? now)) / 1e9);
    this.lastTime = now;
    if (speed > 0) this.time += Math.min(pause, idleLimit) / speed;
    return this.time;
  }
}
