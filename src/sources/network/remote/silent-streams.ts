import type { Sink } from '../../kit/source.ts';
import { explainSilence, type SilentPlace } from '../silence.ts';
import { devicesOf, type FarOptions } from './options.ts';
import type { FarStream } from './stream.ts';

/** Has the far sides count what their links carry, for as long as the capture has had no frame. */
export class SilentStreams {
  private readonly places = new Map<string, SilentPlace>();

  constructor(
    private readonly sink: Sink,
    private readonly options: FarOptions,
  ) {
    sink.explainSilence?.('no capture had begun on a far side');
  }

  /** The first answer of a target begins its count. */
  ask({ session, job }: FarStream, target: string): void {
    // A far devcap gives its own account.
    if (job.run) {
      this.sink.explainSilence?.(`the devcap on ${target} had none to send`);
      return;
    }
    session.onCounts = (after) => {
      const links = devicesOf(this.options).map((name) => ({ name }));
      const before = this.places.get(target)?.before ?? after;
      this.places.set(target, { prefix: `${target}/`, links, before, after });
      const isOwnSeen = job.own !== undefined && job.container === undefined && links.some(({ name }) => name !== 'lo');
      this.sink.explainSilence?.(explainSilence([...this.places.values()], job.filter, isOwnSeen));
    };
    session.countPackets();
  }
}
