/** A decoder for text in a character set, or in UTF-8 if this Node does not know that one. */
export function decoderFor(charset: string | undefined): InstanceType<typeof TextDecoder> {
  try {
    return new TextDecoder(charset, { ignoreBOM: true });
  } catch {
    return decoderFor(undefined);
  }
}

/** The character set that the locale names, as in `de_DE.ISO-8859-15`, unless it is UTF-8. */
export function localeCharset(env: Readonly<Record<string, string | undefined>>): string | undefined {
  const named = /\.([\w-]+)/.exec(env.LC_ALL || env.LC_CTYPE || env.LANG || '')?.[1].toLowerCase();
  // glibc also takes each name without its hyphens.
  const charset = named?.replace(/^iso-?8859-?/, 'iso-8859-').replace(/^(koi8|euc)-?/, '$1-');
  return charset === undefined || decoderFor(charset).encoding === 'utf-8' ? undefined : charset;
}

/** Encodes text for a terminal with one byte a character, and `?` for what it lacks. Other sets give nothing. */
export function singleByteEncoder(charset: string | undefined): ((text: string) => Buffer) | undefined {
  if (!/^(iso-8859|koi8|cp125)/.test(charset ?? '')) return undefined;
  // The bytes below these are controls there.
  const upper = Array.from({ length: 0x60 }, (_, index) => 0xa0 + index);
  const bytes = new Map(
    [...decoderFor(charset).decode(Uint8Array.from(upper))].map((each, index) => [each, upper[index]]),
  );
  const byteOf = (character: string): string => String.fromCharCode(bytes.get(character) ?? 0x3f);
  return (text) => Buffer.from(text.replace(/\P{ASCII}/gu, byteOf), 'latin1');
}
