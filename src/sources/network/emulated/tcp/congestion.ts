import { MILLISECOND, SECOND } from '../scheduler.ts';

const INITIAL_WINDOW_SEGMENTS = 10;
const DUPLICATE_THRESHOLD = 3;
const INITIAL_RTO = SECOND;
/** Linux's bounds. */
const MIN_RTO = 200 * MILLISECOND;
const MAX_RTO = 120 * SECOND;

/** The retransmission timeout of RFC 6298. */
export class RetransmissionTimeout {
  value = INITIAL_RTO;
  private smoothed = -1;
  private variation = 0;

  measure(roundTrip: number): void {
    if (this.smoothed < 0) {
      this.smoothed = roundTrip;
      this.variation = roundTrip / 2;
    } else {
      this.variation += (Math.abs(this.smoothed - roundTrip) - this.variation) / 4;
      this.smoothed += (roundTrip - this.smoothed) / 8;
    }
    this.value = Math.min(this.smoothed + Math.max(MIN_RTO, 4 * this.variation), MAX_RTO);
  }

  backOff(): void {
    this.value = Math.min(2 * this.value, MAX_RTO);
  }
}

/** NewReno (RFC 5681 and 6582). A method that returns true asks for the oldest segment to be sent again. */
export class CongestionControl {
  window: number;
  private threshold = Number.POSITIVE_INFINITY;
  private duplicates = 0;
  private recovering = false;
  /** How far the sender had got when it last saw a loss. */
  private recover = 0;

  constructor(private readonly segmentSize: number) {
    this.window = INITIAL_WINDOW_SEGMENTS * segmentSize;
  }

  onNewAck(ack: number, bytes: number): boolean {
    const { segmentSize } = this;
    this.duplicates = 0;
    if (this.recovering) {
      this.recovering = ack < this.recover;
      this.window = this.recovering ? Math.max(this.window - bytes, 0) + segmentSize : this.threshold;
    } else if (this.window < this.threshold) this.window += Math.min(bytes, 2 * segmentSize);
    else this.window += Math.ceil((segmentSize * bytes) / this.window);
    return this.recovering;
  }

  onDuplicateAck(ack: number, highest: number): boolean {
    if (this.recovering) this.window += this.segmentSize;
    if (this.recovering || ++this.duplicates !== DUPLICATE_THRESHOLD || ack < this.recover) return false;
    this.onLoss(ack, highest);
    this.recovering = true;
    this.window = this.threshold + DUPLICATE_THRESHOLD * this.segmentSize;
    return true;
  }

  /** Falls back to slow start, as after a timeout. */
  onLoss(oldest: number, highest: number): void {
    this.threshold = Math.max((highest - oldest) >> 1, 2 * this.segmentSize);
    this.window = this.segmentSize;
    this.recover = highest;
    this.recovering = false;
  }
}
