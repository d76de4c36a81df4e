import { explainSilence, type PacketCounts, type SilentPlace } from '../silence.ts';
import type { Attachment, Attachments } from './attachments.ts';
import type { VethOptions } from './options.ts';

const FLAWS = { up: undefined, down: 'is down', 'no carrier': 'has no carrier' } as const;

/** Keeps count of what the captured namespaces carry, for as long as the capture has had no frame. */
export class SilentLinks {
  private readonly before = new Map<number, PacketCounts>();

  constructor(
    private readonly attachments: Attachments,
    private readonly options: Pick<VethOptions, 'promiscuous' | 'no-promiscuous-mode'>,
    private readonly filter: string | undefined,
  ) {}

  /** The first call for a namespace begins its count. */
  explain(captured: readonly Attachment[]): string {
    if (captured.length === 0) return 'no link that matches was there';
    const inodes = new Set(captured.map(({ end }) => end.namespace.inode));
    const places = [...inodes].map((inode): SilentPlace => {
      const inside = captured.filter(({ end }) => end.namespace.inode === inode);
      const after = this.attachments.readerOf(inode)?.countPackets() ?? new Map<string, number>();
      const before = this.before.get(inode) ?? after;
      this.before.set(inode, before);
      const links = inside.map((each) => ({
        name: each.end.name,
        flaw: FLAWS[each.state ?? 'up'],
        advice: this.adviceFor(each),
      }));
      return { prefix: inside[0].name.replace(/[^/]*$/, ''), links, before, after };
    });
    return explainSilence(places, this.filter);
  }

  private adviceFor({ end: { link } }: Attachment): string | undefined {
    if (link?.kind === 'bridge' && this.options['no-promiscuous-mode']) return '-p hides what a bridge forwards';
    const isCard = link?.framing === 'ethernet' && link.kind === undefined && link.masterIndex === undefined;
    return isCard && !this.options.promiscuous ? 'on a mirror port, add --promiscuous' : undefined;
  }
}
