// A frame between two containers or hosts crosses the links of both, and its second copy looks like a retransmission.
import { type CaptureInterface, type Frame, LinkType } from '../../capfile/frame.ts';
import { counted } from '../../support/printable.ts';
import { COMPARED_BYTES, Fingerprint, isCooked } from './fingerprint.ts';

const COPIES_WARNING =
  'frames that cross two of the captured links are recorded twice, so they count twice, and TCP analysis takes them for retransmissions; --dedup keeps one copy';

const WINDOW_SECONDS = 1;
/** A search gives up after this many frames, which only a flood of equal ones comes to. */
const MOST_STEPS = 256;
/** To find out whether there are copies at all, so many frames of so many are looked at. */
const SAMPLE = { frames: 1024, period: 1 << 16 } as const;
/** How many frames are remembered, as a power of two. Files follow each other, so their copies lie a whole file apart. */
const MEMORY_BITS = { merged: 18, files: 22 } as const;
const DEVICES = 2 ** 17;
/** As the ssh and kube sources record it. */
const CLOCK_OFFSET = /^Clock offset [+-]([\d.]+) s, give or take ([\d.]+) s; not corrected/m;

/** An interface, through all the files of a rotated set. */
interface Place {
  readonly number: number;
  /** Seconds by which its clock may differ from the others'. */
  skew: number;
  lastTime: number;
}

/** The latest frames in a ring, with a chain through those of each hash. Entries are numbered from 1. */
class RecentFrames {
  count = 0;
  private readonly newest: Float64Array;
  private readonly earlier: Float64Array;
  private readonly hashes: Float64Array;
  private readonly times: Float64Array;
  /** Negative for a copy. */
  private readonly links: Float64Array;

  constructor(
    private readonly bits: number,
    private readonly places: readonly Place[],
  ) {
    const column = (): Float64Array => new Float64Array(2 ** bits);
    [this.newest, this.earlier, this.hashes, this.times, this.links] = Array.from({ length: 5 }, column);
  }

  /**
   * Each frame that was kept accounts for one copy on every other link. So a frame that a link has more often than any
   * other has really been sent again.
   */
  isCopy({ first, second, isTcp, device }: Fingerprint, place: Place, time: number): boolean {
    const { earlier, hashes, times, links } = this;
    const size = hashes.length;
    const slot = second >>> (32 - this.bits);
    const hash = first * 0x1_0000 + (second & 0xffff);
    const link = place.number * DEVICES + device + 1;
    const oldest = Math.max(0, this.count - size);
    let original = -1;
    let owed = 0;
    for (let entry = this.newest[slot], steps = 0; entry > oldest && steps < MOST_STEPS; steps++) {
      const at = entry % size;
      entry = earlier[at];
      if (hashes[at] !== hash) continue;
      const apart = Math.abs(time - times[at]);
      const { skew } = this.places[Math.floor((Math.abs(links[at]) - 1) / DEVICES)];
      // No two segments are equal by chance, so they need no clock, and they show how far two clocks are apart.
      if (!isTcp && apart >= WINDOW_SECONDS + skew + place.skew) continue;
      if (links[at] === link) break;
      if (links[at] === -link) owed++;
      if (links[at] < 0 || owed-- > 0) continue;
      if (isTcp) place.skew = Math.max(place.skew, apart - skew);
      original = at;
      break;
    }
    const at = ++this.count % size;
    // A copy takes its original's time, so that the two leave the window together.
    times[at] = original < 0 ? time : times[original];
    links[at] = original < 0 ? link : -link;
    hashes[at] = hash;
    earlier[at] = this.newest[slot];
    this.newest[slot] = this.count;
    return original >= 0;
  }
}

/** Tells the second copies among frames, for every source and for recorded traces. */
export class Duplicates {
  copies = 0;
  private cut = 0;
  private isOverrun = false;
  private readonly bits: number;
  private readonly print = new Fingerprint();
  private readonly places: Place[] = [];
  private readonly byInterface = new Map<CaptureInterface, Place>();
  private readonly byName = new Map<string, Place>();
  private recent: RecentFrames | undefined;
  private last: CaptureInterface | undefined;
  private lastPlace: Place = { number: 0, skew: 0, lastTime: 0 };
  /** The one link that has had frames so far. Samples begin with the second. */
  private only: CaptureInterface | undefined;
  private sampled = 0;

  /** Unless it `leavesOut` the copies, it takes only samples, and none after the first copy. */
  constructor(
    readonly leavesOut: boolean,
    private readonly input: 'live' | 'file' | 'files',
  ) {
    this.bits = leavesOut && input !== 'live' ? MEMORY_BITS.files : MEMORY_BITS.merged;
  }

  get isLooking(): boolean {
    return this.leavesOut || (this.copies === 0 && this.sampled % SAMPLE.period < SAMPLE.frames);
  }

  /** Where it could not do all that it was asked to. */
  get warning(): string | undefined {
    if (!this.leavesOut) return this.copies > 0 ? COPIES_WARNING : undefined;
    if (this.isOverrun)
      return `--dedup remembers ${2 ** this.bits} frames, so copies of earlier ones may be left; join the files with mergecap first`;
    if (this.cut === 0) return undefined;
    return `--dedup kept ${counted(this.cut, 'frame')} that it could not compare; capture at least ${COMPARED_BYTES} bytes of each`;
  }

  sampleAgain(): void {
    this.sampled = 0;
  }

  /** Takes each frame in turn, and gives false for those to leave out. */
  keeps(frame: Frame): boolean {
    return frame.interface === this.only || !this.isCopy(frame) || !this.leavesOut;
  }

  private isCopy(frame: Frame): boolean {
    // Each record that holds no packet has an interface of its own.
    if (frame.interface.linkType === LinkType.notAPacket) return false;
    const time = frame.seconds + frame.nanoseconds / 1e9;
    const place = this.placeOf(frame.interface, time);
    const { isLooking } = this;
    place.lastTime = time;
    this.sampled++;
    if (!isLooking || this.only) return false;
    const outcome = this.print.take(frame);
    if (outcome === 'cut') this.cut++;
    // Any two neighbours hear the same broadcasts, which misleads nobody.
    if (outcome !== 'taken' || (this.print.isForMany && !this.leavesOut)) return false;
    this.recent ??= new RecentFrames(this.bits, this.places);
    if (!this.recent.isCopy(this.print, place, time)) return false;
    this.copies++;
    return true;
  }

  private placeOf(each: CaptureInterface, time: number): Place {
    if (each !== this.last) this.lastPlace = this.byInterface.get(each) ?? this.addPlace(each, time);
    this.last = each;
    return this.lastPlace;
  }

  /** An interface of a later file goes on from its namesake, unless their times overlap, as those of two hosts do. */
  private addPlace(each: CaptureInterface, time: number): Place {
    const { places, input } = this;
    const name = `${each.id} ${each.name}`;
    let place = input === 'live' ? undefined : this.byName.get(name);
    if (!place || time < place.lastTime) {
      const [, offset = 0, error = 0] = CLOCK_OFFSET.exec(each.comments?.join('\n') ?? '') ?? [];
      this.isOverrun ||= (this.recent?.count ?? 0) > 2 ** this.bits && time < this.lastPlace.lastTime - WINDOW_SECONDS;
      place = { number: places.length, skew: Number(offset) + Number(error), lastTime: time };
      places.push(place);
      this.byName.set(name, place);
      this.sampleAgain();
    }
    const mayBeAlone = this.byInterface.size === 0 && input === 'file' && !isCooked(each.linkType);
    this.only = mayBeAlone && !this.leavesOut ? each : undefined;
    this.byInterface.set(each, place);
    return place;
  }
}
