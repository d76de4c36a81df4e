import { deviceDataStart } from '../protocols/devices/envelope.ts';
import { HEADER_BYTES, OFFSETS, SerialDirection } from '../protocols/devices/serial/frame.ts';
import type { Layer } from '../protocols/kit/packet.ts';
import { decoderFor } from '../support/charset.ts';
import { type Scene, type Track, USUAL_SIZE } from './viewer.ts';

/** A serial console, as a terminal program shows it: the device writes the screen, and the program types. */
export class SerialTrack implements Track {
  readonly terminal = { size: USUAL_SIZE, hasPadding: false };
  private readonly texts = { input: decoderFor(undefined), output: decoderFor(undefined) };
  private sendsReturns = false;

  sceneOf({ bytes, start, end }: Layer): Scene {
    const at = deviceDataStart(bytes, start, end, HEADER_BYTES);
    if (at < 0) return {};
    const stream = bytes[start + OFFSETS.dir] === SerialDirection.rx ? 'output' : 'input';
    const text = this.texts[stream].decode(bytes.subarray(at, end), { stream: true });
    if (stream === 'input') return { input: text };
    // Much firmware ends its lines with LF alone.
    const firstReturn = this.sendsReturns ? 0 : text.indexOf('\r');
    this.sendsReturns = firstReturn >= 0;
    const bare = this.sendsReturns ? firstReturn : text.length;
    return { output: text.slice(0, bare).replaceAll('\n', '\r\n') + text.slice(bare) };
  }
}
