// Where an NMEA sentence starts and ends, for the decoder and for the serial tap's framing.

/** How long a sentence may grow while its end is awaited. */
const MAX_WAITING_BYTES = 1024;
const [CR, LF, DOLLAR, BANG, STAR, COMMA] = Buffer.from('\r\n$!*,');
const SHORTEST_ADDRESS = 3;
/** A sentence that has lost its start, or one of which there is only the start. */
const REMNANT = /,[ -~]*\*[\dA-Fa-f]{2}[\r\n]*$|^\$[A-Z][ -~]*[\r\n]*$/;

const isAddress = (byte: number): boolean => (byte >= 0x41 && byte <= 0x5a) || (byte >= 0x30 && byte <= 0x39);

/** Whether `$GPGGA,` or the like is there. */
function startsAt(bytes: Uint8Array, at: number, end: number): boolean {
  if (bytes[at] !== DOLLAR && bytes[at] !== BANG) return false;
  let stop = at + 1;
  while (stop < end && isAddress(bytes[stop])) stop++;
  return stop < end && stop - at > SHORTEST_ADDRESS && (bytes[stop] === COMMA || bytes[stop] === STAR);
}

/**
 * Finds the first sentence, behind any binary message, prefix or noise. It ends with CR, LF or both, or where the next
 * starts. It has no end yet if more may come and could belong to it.
 */
export function findSentence(
  bytes: Uint8Array,
  from: number,
  end: number,
  isFinal: boolean,
): { start: number; end?: number } | undefined {
  for (let start = from, stop = from; start < end; start = stop) {
    while (stop < end && bytes[stop] !== CR && bytes[stop] !== LF && (stop === start || !startsAt(bytes, stop, end)))
      stop++;
    if (stop < end && bytes[stop] === CR) stop++;
    if (stop < end && bytes[stop] === LF) stop++;
    const isShort = stop - start < MAX_WAITING_BYTES;
    if (!isFinal && isShort && stop === end && bytes[end - 1] !== LF) return { start };
    if (startsAt(bytes, start, end) || (isShort && REMNANT.test(String.fromCharCode(...bytes.subarray(start, stop)))))
      return { start, end: stop };
  }
  return undefined;
}
