// Finds a way to an end's frames with the privilege that we have.
import { MAX_FRAME_BYTES } from '../../../../capfile/frame.ts';
import type { Instruction } from '../../../../linux/bpf-program.ts';
import type { Framing } from '../../../../linux/links.ts';
import { DevcapError, errorCode, FaultError, reason, UsageError } from '../../../../support/errors.ts';
import { printable } from '../../../../support/printable.ts';
import { promiscuityOf, type VethOptions } from '../options.ts';
import { GET_PRIVILEGE, NotFoundError } from '../selection/problems.ts';
import { placeOf } from '../survey/names.ts';
import type { End } from '../survey/topology.ts';
import { kernelFilter, RingTap } from './ring.ts';
import type { Tap, TapSettings } from './tap.ts';

const BUFFER_MEBIBYTES = { most: 32, least: 2, shared: 128 } as const;

/** Only more privilege would help. */
export class PermissionError extends FaultError {}

function explain(error: unknown, end: End, { bpf }: TapSettings): unknown {
  const place = printable(placeOf(end));
  const code = errorCode(error);
  if (error instanceof DevcapError || code === undefined) return error;
  if (code === 'ENOENT') return new NotFoundError(`${place} has just been deleted`);
  if (code === 'EINVAL' && bpf !== undefined) {
    return new UsageError('the kernel refuses the capture filter, which may be too long; shorten it, or use -Y');
  }
  const remedy = code === 'ENOMEM' ? `; lower --buffer-size${bpf === undefined ? '' : ', or shorten -f'}` : '';
  return new FaultError(`cannot capture on ${place}: ${reason(error)}${remedy}`);
}

export class TapOpener {
  readonly snaplen: number;
  private readonly filters = new Map<Framing, readonly Instruction[]>();

  /** With `eitherEnd`, an end that is out of reach is captured at its peer, which sees the same frames. */
  constructor(
    private readonly options: Pick<VethOptions, 'snaplen' | 'buffer-size' | 'promiscuous' | 'no-promiscuous-mode'>,
    readonly bpf: string | undefined,
    private readonly eitherEnd: boolean,
  ) {
    this.snaplen = options.snaplen || MAX_FRAME_BYTES;
    this.filters.set('ethernet', kernelFilter({ bpf, snaplen: this.snaplen }));
  }

  /** `devices` is how many are captured in all, since they share the default buffer. */
  async open(end: End, devices: number): Promise<{ end: End; tap: Tap }> {
    const settings = this.settings(devices);
    const lacks: string[] = [];
    for (const each of this.eitherEnd && end.peer ? [end, end.peer] : [end]) {
      try {
        return { end: each, tap: await this.openTap(each, settings) };
      } catch (error) {
        if (!(error instanceof PermissionError)) throw explain(error, each, settings);
        lacks.push(error.message);
      }
    }
    const cause = `no permission to capture on ${placeOf(end)}: ${lacks.join(', and for its peer, ')}`;
    throw new PermissionError(`${printable(cause)}; ${GET_PRIVILEGE}`);
  }

  /** A ring on this very end, if that can be had. */
  async tryRing(
    end: End,
    { devices = 1, ...own }: { devices?: number; bufferMebibytes?: number },
  ): Promise<Tap | undefined> {
    try {
      return end.link && (await RingTap.open(end, this.filterFor(end), { ...this.settings(devices), ...own }));
    } catch (error) {
      if (error instanceof DevcapError || errorCode(error) !== undefined) return undefined;
      throw error;
    }
  }

  private settings(devices: number): TapSettings {
    const { most, least, shared } = BUFFER_MEBIBYTES;
    const share = Math.max(least, Math.min(most, Math.floor(shared / devices)));
    const { bpf, snaplen, options } = this;
    return { bpf, snaplen, bufferMebibytes: options['buffer-size'] ?? share, promiscuous: promiscuityOf(options) };
  }

  private filterFor(end: End): readonly Instruction[] {
    const framing = end.link?.framing ?? 'ethernet';
    try {
      const filter = this.filters.get(framing) ?? kernelFilter(this, framing);
      this.filters.set(framing, filter);
      return filter;
    } catch (error) {
      // It compiled for Ethernet, so the other links can still be captured.
      if (!(error instanceof UsageError)) throw error;
      throw new FaultError(`${printable(placeOf(end))} has no Ethernet header, so it is left out: ${error.message}`);
    }
  }

  private async openTap(end: End, settings: TapSettings): Promise<Tap> {
    if (!end.link) throw new PermissionError('entering its namespace takes CAP_SYS_ADMIN');
    try {
      return await RingTap.open(end, this.filterFor(end), settings);
    } catch (error) {
      if (errorCode(error) !== 'EPERM' && errorCode(error) !== 'EACCES') throw error;
    }
    if (!end.namespace.isOwn) throw new PermissionError('that takes CAP_NET_RAW');
    const tap = await (await import('./dumpcap.ts')).startDumpcap(end, settings);
    if (typeof tap === 'string') throw new PermissionError(`that takes CAP_NET_RAW or dumpcap, which ${tap}`);
    return tap;
  }
}
