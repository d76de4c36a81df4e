// Builds a client's Initial packets as RFC 9001 and RFC 9369 describe them, with Node's own HKDF.
import { createCipheriv, createHmac, hkdfSync } from 'node:crypto';
import { hex, join, u16, u32 } from '../kit/craft.ts';

const VERSIONS = {
  1: { number: 1, type: 0, prefix: 'quic', salt: '38762cf7f55934b34d179ae6a4c80cadccbb7f0a' },
  2: { number: 0x6b3343cf, type: 1, prefix: 'quicv2', salt: '0dede3def700a6db819381be6e269dcbf9bd2ed9' },
};

const label = (text: string, length: number) => join(u16(length), [6 + text.length], `tls13 ${text}`, [0]);
const varint = (value: number) => u16(0x4000 | value);

export const crypto = (bytes: Buffer, from: number, to = bytes.length) =>
  join([6], varint(from), varint(to - from), bytes.subarray(from, to));

export function initial(frames: Buffer, { version = 1 as 1 | 2, number = 0, bytes = 1, id = 'serverid' } = {}) {
  const { type, prefix, salt } = VERSIONS[version];
  const secret = Buffer.from(hkdfSync('sha256', id, hex(salt), label('client in', 32), 32));
  const expand = (name: string, length: number) =>
    createHmac('sha256', secret)
      .update(join(label(`${prefix} ${name}`, length), [1]))
      .digest()
      .subarray(0, length);
  const plain = join(frames, Buffer.alloc(20));
  const header = join(
    [0xc0 | (type << 4) | (bytes - 1)],
    u32(VERSIONS[version].number),
    [id.length],
    id,
    [0, 0],
    varint(plain.length + 16 + bytes),
    u32(number).slice(-bytes),
  );
  const nonce = expand('iv', 12);
  nonce.writeInt32BE(nonce.readInt32BE(8) ^ number, 8);
  const cipher = createCipheriv('aes-128-gcm', expand('key', 16), nonce).setAAD(header);
  const sealed = join(cipher.update(plain), cipher.final(), cipher.getAuthTag());
  const mask = createCipheriv('aes-128-ecb', expand('hp', 16), null).update(sealed.subarray(4 - bytes, 20 - bytes));
  header[0] ^= mask[0] & 0x0f;
  for (let at = 0; at < bytes; at++) header[header.length - bytes + at] ^= mask[1 + at];
  return join(header, sealed);
}
