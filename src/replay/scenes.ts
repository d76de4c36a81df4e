import type { TraceInput } from '../capfile/byte-source.ts';
import { Pass } from '../offline/pass.ts';
import { tty } from '../protocols/devices/tty/tty.ts';
import type { TtyView } from '../protocols/devices/tty/view.ts';
import { vcs } from '../protocols/devices/vcs/vcs.ts';
import { findField } from '../protocols/kit/catalogue.ts';
import type { Layer } from '../protocols/kit/packet.ts';
import { PROTOCOLS } from '../protocols/registry.ts';
import { ConsoleTrack } from './console-track.ts';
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
}

/** Reads the scenes of the first terminal or console in a trace. */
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

  constructor(
    inputs: readonly TraceInput[],
    private readonly timing: Timing,
    private readonly lastFrame: number,
  ) {
    this.pass = new Pass(inputs, [], { fields: [tty, vcs].flatMap(({ name }) => findField(name) ?? []) });
  }

  async *batches(): AsyncGenerator<TimedScene[]> {
    const scenes: TimedScene[] = [];
    const visit = this.pass.selecting([], undefined, () => {
      const scene = this.sceneOfFrame();
      if (scene?.size || scene?.output || scene?.input) scenes.push({ ...scene, time: this.advance() });
      return ++this.frames < this.lastFrame;
    });
    for (let hasMore = true; hasMore && this.frames < this.lastFrame; ) {
      hasMore = await this.pass.readBatch(visit);
      yield scenes.splice(0);
    }
  }

  private sceneOfFrame(): Scene | undefined {
    const { layers, depth, frame } = this.pass.dissector.packet;
    const layer = layers.findLast(({ protocol }, index) => index < depth && [tty, vcs].includes(PROTOCOLS[protocol]));
    if (!layer) return undefined;
    const { name } = frame.interface;
    this.subject ??= { track: trackFor(layer), protocol: layer.protocol, name };
    if (layer.protocol !== this.subject.protocol || name !== this.subject.name) {
      this.skipped++;
      return undefined;
    }
    const scene = this.subject.track.sceneOf(layer);
    if (this.opening) return scene;
    this.opening = { ...this.subject.track.terminal, startTime: frame.seconds };
    this.lastTime = frame.time;
    return { ...scene, size: undefined };
  }

  private advance(): number {
    const { speed, idleLimit } = this.timing;
    const now = this.pass.reader.frame.time;
    const pause = Math.max(0, Number(now - (this.lastTime ?? now)) / 1e9);
    this.lastTime = now;
    if (speed > 0) this.time += Math.min(pause, idleLimit) / speed;
    return this.time;
  }
}

function trackFor(layer: Layer): Track {
  return PROTOCOLS[layer.protocol] === tty ? new TtyTrack(layer.detail as TtyView) : new ConsoleTrack();
}
