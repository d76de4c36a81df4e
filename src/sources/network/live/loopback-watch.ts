// Some of what a container takes for the network passes its loopback. This says so once such a frame has been missed.
import { type Frame, LinkType } from '../../../capfile/frame.ts';
import type { Reporter } from '../../kit/source.ts';
import type { Attachment } from './attachments.ts';
import type { VethOptions } from './options.ts';
import { type End, loopbackOf } from './survey/topology.ts';
import type { TapOpener } from './taps/opener.ts';
import type { Tap } from './taps/tap.ts';

const MOST_WATCHED = 16;
const RING_MEBIBYTES = 1;
/** Enough to empty such a ring. */
const MOST_BATCHES = 16;
const LOOPBACK = { linkType: LinkType.ethernet };
const DOCKER_RESOLVER = Buffer.of(127, 0, 0, 11);
/** Of IPv4's source and destination. */
const ADDRESSES_AT = [26, 30];

interface Detour {
  readonly what: string;
  appliesTo(end: End): boolean;
  takes(frame: Frame): boolean;
}

const DETOURS: readonly Detour[] = [
  {
    // slirp4netns and pasta give a tap device, and connect to a published port from inside.
    what: "a rootless container's published ports",
    appliesTo: ({ link, namespace }) =>
      link?.kind === 'tun' && link.framing === 'ethernet' && Boolean(namespace.owner?.containers.length),
    takes: () => true,
  },
  {
    what: "look-ups at Docker's DNS server, 127.0.0.11,",
    appliesTo: ({ namespace }) => namespace.owner?.containers[0]?.runtime === 'docker',
    takes: ({ data }) => ADDRESSES_AT.some((at) => DOCKER_RESOLVER.equals(data.subarray(at, at + 4))),
  },
];

/** Each loopback gets a small ring with the capture's own filter, so only frames that were asked for count. */
export class LoopbackWatch {
  private readonly watched = new Map<Attachment, { readonly detour: Detour; tap?: Tap }>();
  private readonly told = new Set<Detour>();

  constructor(
    private readonly opener: TapOpener,
    private readonly reporter: Reporter,
    private readonly options: Pick<VethOptions, 'container' | 'netns' | 'pid'>,
  ) {}

  async add(attachment: Attachment): Promise<void> {
    const { end } = attachment;
    const loopback = loopbackOf(end.namespace);
    const detour = DETOURS.find((each) => each.appliesTo(end) && !this.told.has(each));
    if (!detour || !loopback || loopback.index === end.index || this.watched.size >= MOST_WATCHED) return;
    this.watched.set(attachment, { detour });
    const tap = await this.opener.tryRing(loopback, { bufferMebibytes: RING_MEBIBYTES });
    if (!this.watched.has(attachment)) return tap?.close();
    this.watched.set(attachment, { detour, tap });
    tap?.start?.();
  }

  check(): void {
    for (const [attachment, { detour, tap }] of this.watched) {
      let isMissed = false;
      const write = (frame: Frame): void => {
        isMissed ||= detour.takes(frame);
      };
      // A busy loopback would never be empty.
      for (let batches = MOST_BATCHES; batches > 0 && tap?.ready(); batches--)
        tap.deliver({ write }, LOOPBACK, Number.POSITIVE_INFINITY);
      if (isMissed && !this.told.has(detour)) this.tell(attachment, detour);
      if (this.told.has(detour)) this.remove(attachment);
    }
  }

  remove(attachment: Attachment): void {
    this.watched.get(attachment)?.tap?.close();
    this.watched.delete(attachment);
  }

  private tell({ name, end }: Attachment, detour: Detour): void {
    const { container, netns, pid } = this.options;
    const loopback = `${name.slice(0, -end.name.length)}lo`;
    const isScoped = container.length + netns.length + pid.length > 0;
    const remedy = isScoped ? `add --device lo,${end.name}` : `--device ${loopback} takes them`;
    this.reporter.warn(`frames on ${loopback} are not captured, and ${detour.what} pass there; ${remedy}`);
    this.told.add(detour);
  }
}
