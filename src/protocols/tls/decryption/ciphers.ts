// The AEAD cipher suites, which QUIC uses too, and how keys come from a secret.
import type { CipherCCMTypes } from 'node:crypto';
import { nodeCrypto } from '../../../support/builtins.ts';
import { nameOf } from '../../kit/declare.ts';
import { CIPHER_SUITES } from '../algorithm-names.ts';
import { type KeyParameters, Version } from '../session.ts';

export const NONCE_BYTES = 12;

export interface Suite {
  /** OpenSSL's name. */
  readonly cipher: string;
  readonly keyBytes: number;
  readonly tagBytes: number;
  readonly hash: 'sha256' | 'sha384';
}

/** Nothing for a suite that is not AEAD, or whose cipher Node lacks. */
export function suiteOf(number: number): Suite | undefined {
  const name = nameOf(CIPHER_SUITES, number) ?? '';
  const [found, family, bits = 256, mode, short] = /(AES|ARIA)_(128|256)_(GCM|CCM)(_8)?|CHACHA20/.exec(name) ?? [];
  if (!found) return undefined;
  return {
    cipher: family ? `${family}-${bits}-${mode}`.toLowerCase() : 'chacha20-poly1305',
    keyBytes: Number(bits) / 8,
    tagBytes: short ? 8 : 16,
    hash: name.endsWith('SHA384') ? 'sha384' : 'sha256',
  };
}

export const hmac = (hash: string, key: Uint8Array, ...parts: readonly Uint8Array[]): Buffer =>
  nodeCrypto().createHmac(hash, key).update(Buffer.concat(parts)).digest();

/** RFC 8446, section 7.1, for a length of up to one hash. */
export function expandLabel(hash: string, secret: Uint8Array, label: string, length: number): Buffer {
  const info = `\0${String.fromCharCode(length, 'tls13 '.length + label.length)}tls13 ${label}\0\x01`;
  return hmac(hash, secret, Buffer.from(info, 'latin1')).subarray(0, length);
}

/** P_hash of RFC 5246, section 5. */
function pseudoRandom(hash: string, secret: Uint8Array, seed: Uint8Array, length: number): Buffer {
  let output = Buffer.alloc(0);
  for (let chain = hmac(hash, secret, seed); output.length < length; chain = hmac(hash, secret, chain)) {
    output = Buffer.concat([output, hmac(hash, secret, chain, seed)]);
  }
  return output;
}

/** Before TLS 1.3: one end's keys, of these lengths, in the order of RFC 5246, section 6.3. */
export function keyBlock(parameters: KeyParameters, master: Buffer, isClient: boolean, lengths: number[]): Buffer[] {
  const { version, cipherSuite, serverRandom, clientRandom } = parameters;
  const seed = Buffer.concat([Buffer.from('key expansion'), Buffer.from(serverRandom + clientRandom, 'hex')]);
  const total = 2 * lengths.reduce((sum, length) => sum + length);
  const isOld = version < Version.tls12;
  const hash = isOld ? 'md5' : nameOf(CIPHER_SUITES, cipherSuite)?.endsWith('SHA384') ? 'sha384' : 'sha256';
  const half = master.length / 2;
  const block = pseudoRandom(hash, isOld ? master.subarray(0, half) : master, seed, total);
  if (isOld) {
    // RFC 4346, section 5.
    const other = pseudoRandom('sha1', master.subarray(half), seed, total);
    for (let at = 0; at < total; at++) block[at] ^= other[at];
  }
  let end = 0;
  return lengths.map((length) => {
    end += 2 * length;
    return block.subarray(end - (isClient ? 2 : 1) * length).subarray(0, length);
  });
}

/** Before TLS 1.3: opens a whole record, given its sequence number. Nothing unless its tag or MAC is right. */
export type Unsealer = (record: Uint8Array, count: number) => Uint8Array | undefined;

/** What that tag or MAC covers beside the content: the sequence number, the type, the version and a length. */
export function pseudoHeader(record: Uint8Array, count: number, length: number): Buffer {
  const header = Buffer.allocUnsafe(13).fill(0);
  header.writeUIntBE(count, 2, 6);
  header.set(record.subarray(0, 3), 8);
  header.writeUInt16BE(length & 0xffff, 11);
  return header;
}

/** What one end encrypts with. */
export class Key {
  constructor(
    readonly suite: Suite,
    private readonly key: Uint8Array,
    readonly iv: Uint8Array,
  ) {}

  /** RFC 8446, section 7.3. QUIC puts a prefix before the labels. */
  static of(suite: Suite, secret: Uint8Array, prefix = ''): Key {
    const expand = (label: string, length: number): Buffer => expandLabel(suite.hash, secret, prefix + label, length);
    return new Key(suite, expand('key', suite.keyBytes), expand('iv', NONCE_BYTES));
  }

  nonceFor(sequence: number): Buffer {
    const nonce = Buffer.from(this.iv);
    for (let at = NONCE_BYTES - 1, left = sequence; left > 0; left = Math.floor(left / 256)) nonce[at--] ^= left % 256;
    return nonce;
  }

  /** Nothing unless the tag at the end of `sealed` proves the key right and the bytes whole. */
  open(nonce: Uint8Array, header: Uint8Array, sealed: Uint8Array): Buffer | undefined {
    const { cipher, tagBytes } = this.suite;
    const length = sealed.length - tagBytes;
    if (length < 0) return undefined;
    try {
      const decipher = nodeCrypto().createDecipheriv(cipher as CipherCCMTypes, this.key, nonce, {
        authTagLength: tagBytes,
      });
      decipher.setAuthTag(sealed.subarray(length)).setAAD(header, { plaintextLength: length });
      const plain = decipher.update(sealed.subarray(0, length));
      decipher.final();
      return plain;
    } catch {
      return undefined;
    }
  }
}
