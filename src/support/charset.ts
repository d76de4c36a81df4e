import { lazyModule } from './lazy.ts';

export const iconv = lazyModule<typeof import('iconv-lite')>('iconv-lite');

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
export function singleByteEncoder(charset: string | undefined): ((text: string) => Uint8Array) | undefined {
  if (charset === undefined || !/^(iso-8859|koi8|cp125)/.test(charset)) return undefined;
  const { encode } = iconv();
  // A terminal may take the bytes from 0x80 to 0x9f for controls.
  return (text) => encode(text, charset).map((byte) => (byte >= 0x80 && byte < 0xa0 ? 0x3f : byte));
}
