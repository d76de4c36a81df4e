// What differs between the versions of QUIC.
import { named } from '../kit/declare.ts';

export type PacketKind = 'Initial' | '0-RTT' | 'Handshake' | 'Retry';

export interface Dialect {
  /** By the two type bits of a long header. */
  readonly kinds: readonly PacketKind[];
  /** What the keys of Initial packets come from, in hexadecimal, and the prefix of their labels. */
  readonly salt: string | undefined;
  readonly prefix: string;
}

const likeVersion1 = (salt?: string): Dialect => ({
  kinds: ['Initial', '0-RTT', 'Handshake', 'Retry'],
  salt,
  prefix: 'quic ',
});

/** RFC 9001, section 5.2, and RFC 9369, section 3. */
export const VERSION_1 = likeVersion1('38762cf7f55934b34d179ae6a4c80cadccbb7f0a');
export const VERSION_2: Dialect = {
  kinds: ['Retry', 'Initial', '0-RTT', 'Handshake'],
  salt: '0dede3def700a6db819381be6e269dcbf9bd2ed9',
  prefix: 'quicv2 ',
};
const DRAFT_29 = likeVersion1('afbfec289993d24c9e9786f19c6111e04390a899');
const DRAFT_23 = likeVersion1('c3eef712c72ebb5a11a7d2432bb46365bef9f502');
const EARLY_DRAFT = likeVersion1();

export const NEGOTIATION = 0;
const [SECOND, MVFST, DRAFTS] = [0x6b3343cf, 0xfaceb002, 0xff000000];

export const VERSION_NAMES = named({ [NEGOTIATION]: 'Version Negotiation', 1: '1', [SECOND]: '2' });

export function dialectOf(version: number): Dialect | undefined {
  if (version === 1) return VERSION_1;
  if (version === SECOND) return VERSION_2;
  const draft = version === MVFST ? 27 : version - DRAFTS;
  if (draft <= 0 || draft > 0xff) return undefined;
  return draft >= 33 ? VERSION_1 : draft >= 29 ? DRAFT_29 : draft >= 23 ? DRAFT_23 : EARLY_DRAFT;
}
