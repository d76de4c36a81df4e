const STAR = 0x2a;

/** Cuts the host's bytes into commands: `*` with the byte after it, and the runs between those. */
export class CommandSplitter {
  private held: Uint8Array = new Uint8Array(0);

  constructor(private readonly onCommand: (bytes: Uint8Array) => void) {}

  push(chunk: Uint8Array): void {
    let bytes = Buffer.concat([this.held, chunk]);
    while (bytes.length > 0) {
      const star = bytes.findIndex((byte) => (byte & 0x7f) === STAR);
      const length = star === 0 ? 2 : star < 0 ? bytes.length : star;
      if (length > bytes.length) break;
      this.onCommand(bytes.subarray(0, length));
      bytes = bytes.subarray(length);
    }
    this.held = bytes;
  }

  /** Gives up on a `*` that nothing has followed. */
  flush(): void {
    if (this.held.length > 0) this.onCommand(this.held);
    this.held = new Uint8Array(0);
  }
}
