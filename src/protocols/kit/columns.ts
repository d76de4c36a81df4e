import { Phrase, PRINTABLE, type TextWriter, written } from '../../support/text-writer.ts';
import { writeAddress } from './addresses.ts';
import { uint16 } from './bytes.ts';
import { Addresses, type Layer } from './packet.ts';

/** Writes a layer's summary. Text from the packet must go through `PRINTABLE`. */
export type InfoWriter = (out: TextWriter, layer: Layer) => void;

/**
 * A summary line's columns. Each layer overwrites what it knows better than the layer that carries it, by assigning
 * strings. Most layers are overwritten in turn, so the common ones only say where their addresses lie and what would
 * write their summary.
 */
export class Columns {
  protocol = '';
  /** Goes before the summary, whichever layer writes that. */
  mark = '';
  private readonly addresses = new Addresses();
  /** Undefined where `addresses` or `infoWriter` has the column. */
  private sourceText: string | undefined = '';
  private destinationText: string | undefined = '';
  private infoText: string | undefined = '';
  private infoWriter: InfoWriter = () => {};
  private infoLayer: Layer | undefined;

  get source(): string {
    const { bytes, source, width } = this.addresses;
    return this.sourceText ?? written(writeAddress, bytes, source, width);
  }

  set source(text: string) {
    this.sourceText = text;
  }

  get destination(): string {
    const { bytes, destination, width } = this.addresses;
    return this.destinationText ?? written(writeAddress, bytes, destination, width);
  }

  set destination(text: string) {
    this.destinationText = text;
  }

  get info(): string {
    return this.infoText ?? written(this.infoWriter, this.infoLayer as Layer);
  }

  set info(text: string) {
    this.infoText = text;
  }

  get hasAddresses(): boolean {
    return this.sourceText !== '' || this.destinationText !== '';
  }

  clear(): void {
    this.protocol = '';
    this.mark = '';
    this.sourceText = '';
    this.destinationText = '';
    this.infoText = '';
  }

  /** Both addresses, by their offsets. `width` is 4, 6 or 16. */
  setAddresses(bytes: Uint8Array, source: number, destination: number, width: number): void {
    this.addresses.set(bytes, source, destination, width);
    this.sourceText = undefined;
    this.destinationText = undefined;
  }

  deferInfo(writer: InfoWriter, layer: Layer): void {
    this.infoText = undefined;
    this.infoWriter = writer;
    this.infoLayer = layer;
  }

  writeSource(out: TextWriter): void {
    this.writeAddress(out, this.sourceText, this.addresses.source);
  }

  writeDestination(out: TextWriter): void {
    this.writeAddress(out, this.destinationText, this.addresses.destination);
  }

  writeInfo(out: TextWriter): void {
    if (this.infoText === undefined) this.infoWriter(out, this.infoLayer as Layer);
    else out.text(this.infoText, PRINTABLE);
  }

  private writeAddress(out: TextWriter, text: string | undefined, at: number): void {
    if (text === undefined) writeAddress(out, this.addresses.bytes, at, this.addresses.width);
    else out.text(text, PRINTABLE);
  }
}

const ARROW = new Phrase(' → ');

/** `49152 → 80`, for a header that starts with its ports. */
export function writePorts(out: TextWriter, { bytes, start }: Layer): void {
  out.uint(uint16(bytes, start));
  out.labelled(ARROW, uint16(bytes, start + 2));
}
