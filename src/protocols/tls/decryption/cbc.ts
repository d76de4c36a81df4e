// The cipher suites of TLS 1.0 to 1.2 that have a block cipher and a MAC.
import { nodeCrypto } from '../../../support/builtins.ts';
import { nameOf } from '../../kit/declare.ts';
import { CIPHER_SUITES } from '../algorithm-names.ts';
import { type KeyParameters, RECORD_HEADER_BYTES, Version } from '../session.ts';
import { hmac, keyBlock, pseudoHeader, type Unsealer } from './ciphers.ts';

const BLOCK_BYTES = 16;

/** RFC 5246, section 6.2.3.2, and RFC 7366. Nothing for another kind of suite, or for SSL 3. */
export function cbcUnsealer(parameters: KeyParameters, master: Buffer, isClient: boolean): Unsealer | undefined {
  const { version, cipherSuite, encryptsThenMacs } = parameters;
  const name = nameOf(CIPHER_SUITES, cipherSuite) ?? '';
  const [found, family, bits, sha] = /(AES|ARIA|CAMELLIA)_(128|256)_CBC_SHA(\d*)$/.exec(name) ?? [];
  if (!found || version < Version.tls10) return undefined;
  const [hash, macBytes] = sha ? [`sha${sha}`, Number(sha) / 8] : ['sha1', 20];
  const lengths = [macBytes, Number(bits) / 8, BLOCK_BYTES];
  const [macKey, key, firstIv] = keyBlock(parameters, master, isClient, lengths);
  // A record of TLS 1.0 has no IV, and goes on from the last block of the one before.
  let chained: Uint8Array | undefined = version === Version.tls10 ? firstIv : undefined;

  function verified(bytes: Uint8Array, record: Uint8Array, count: number): Uint8Array | undefined {
    if (bytes.length < macBytes) return undefined;
    const covered = bytes.subarray(0, bytes.length - macBytes);
    const mac = hmac(hash, macKey, pseudoHeader(record, count, covered.length), covered);
    return mac.equals(bytes.subarray(covered.length)) ? covered : undefined;
  }

  function decrypted(bytes: Uint8Array): Uint8Array | undefined {
    const iv = chained ?? bytes.subarray(0, BLOCK_BYTES);
    const blocks = bytes.subarray(chained ? 0 : BLOCK_BYTES);
    if (blocks.length === 0 || blocks.length % BLOCK_BYTES !== 0) return undefined;
    chained &&= Buffer.from(blocks.subarray(-BLOCK_BYTES));
    const decipher = nodeCrypto().createDecipheriv(`${family}-${bits}-cbc`.toLowerCase(), key, iv);
    const padded = decipher.setAutoPadding(false).update(blocks);
    const length = padded.length - 1 - padded[padded.length - 1];
    return length < 0 ? undefined : padded.subarray(0, length);
  }

  return (record, count) => {
    const body = record.subarray(RECORD_HEADER_BYTES);
    const inner = encryptsThenMacs ? verified(body, record, count) : decrypted(body);
    return inner && (encryptsThenMacs ? decrypted(inner) : verified(inner, record, count));
  };
}
