/** Frame numbers, at a bit for each frame of the trace. */
export class FrameSet {
  private bits = new Uint8Array(1 << 10);

  add(number: number): void {
    const at = Math.floor(number / 8);
    if (at >= this.bits.length) this.bits = Buffer.concat([this.bits], 2 * at);
    this.bits[at] |= 1 << (number % 8);
  }

  has(number: number): boolean {
    return (this.bits[Math.floor(number / 8)] & (1 << (number % 8))) !== 0;
  }
}
