// The secrets of TLS connections, in the format of SSLKEYLOGFILE (RFC 9850).
import { fstatSync, readFileSync, readSync } from 'node:fs';
import type { Frame } from '../../../capfile/frame.ts';
import { now } from '../../../lifetime/clock.ts';
import { attempt } from '../../../support/errors.ts';
import { RecentMap } from '../../../support/recent-map.ts';
import { decodeText, withFile } from '../../../support/text-file.ts';
import { GENERATION } from '../../kit/flow-table.ts';
import { preference } from '../../kit/protocol.ts';

export const KEY_LOG_FILE = preference('tls.keylog_file', 'The file of secrets that SSLKEYLOGFILE names', '');

const LINE = /\b([A-Z][A-Z_0]+)[ \t]+([\da-fA-F]{64})[ \t]+([\da-fA-F]{64,128})\b/g;
/** What is read again of a file that has grown, since its last line may have been half written. */
const LONGEST_LINE = 256;
const PIECE_BYTES = 1 << 16;
/** A trace may have a million records that the log has no secrets for. */
const REFRESH_MS = 1;

/** A pipe, as in `<(cat *.keys)`, can be read only once, and a run may make several passes. */
const piped = new Map<string, string>();

/** A pipe has no `bytes`. It throws if there is no such text file. */
export function readKeyLog(path: string): { text: string; bytes?: Buffer } {
  const known = piped.get(path);
  if (known !== undefined) return { text: known };
  const [bytes, isPipe] = withFile(path, 'key log', (fd) => {
    const stats = fstatSync(fd);
    return [stats.isCharacterDevice() ? Buffer.alloc(0) : readFileSync(fd), !stats.isFile()] as const;
  });
  const text = decodeText(bytes, path);
  if (isPipe) piped.set(path, text);
  return { text, bytes: isPipe ? undefined : bytes };
}

/** One connection's, by their labels, with a character for each byte. */
export type Secrets = Record<string, string | undefined>;

/** This is a copy, whereas a part of a string would keep the whole log in memory. */
const packed = (hex: string): string => Buffer.from(hex, 'hex').toString('latin1');

export class KeyLog {
  /** By the client's random: what the user gave, and what a running program has logged since. */
  private readonly given = new Map<string, Secrets>();
  private readonly added: Map<string, Secrets>;
  private blocksRead = 0;
  private bytesRead = 0;
  private refreshAt = 0;

  /** It throws if there is a path and no such text file. */
  constructor(
    private readonly path: string,
    forgets: boolean,
  ) {
    this.added = forgets ? new RecentMap(GENERATION) : this.given;
    if (path === '') return;
    const { text, bytes } = readKeyLog(path);
    this.bytesRead = bytes?.length ?? 0;
    this.add(text, this.given);
  }

  /** Whether the user has given any secrets so far, in a file of their own or in the trace. */
  isGiven({ tlsSecrets }: Frame): boolean {
    while (this.blocksRead < tlsSecrets.length) this.add(tlsSecrets[this.blocksRead++], this.given);
    return this.blocksRead > 0 || this.path !== '';
  }

  /** The connection's later lines go into the same object. */
  find(clientRandom: string): Secrets | undefined {
    return this.known(packed(clientRandom));
  }

  /** Reads what a running program has added. A file that has gone meanwhile only has nothing new. */
  refresh(): void {
    if (this.path === '' || piped.has(this.path) || now() < this.refreshAt) return;
    this.refreshAt = now() + REFRESH_MS;
    attempt(() => withFile(this.path, 'key log', (fd) => this.readAdded(fd)));
  }

  private readAdded(fd: number): void {
    const { size } = fstatSync(fd);
    if (size < this.bytesRead) this.bytesRead = 0;
    while (this.bytesRead < size) {
      const from = Math.max(0, this.bytesRead - LONGEST_LINE);
      const piece = Buffer.allocUnsafe(Math.min(size - from, PIECE_BYTES));
      if (readSync(fd, piece, 0, piece.length, from) < piece.length) return;
      this.bytesRead = from + piece.length;
      this.add(piece.toString('latin1'), this.added);
    }
  }

  private known(random: string): Secrets | undefined {
    return this.given.get(random) ?? this.added.get(random);
  }

  private add(text: string, into: Map<string, Secrets>): void {
    for (const [, label, hex, secret] of text.matchAll(LINE)) {
      const random = packed(hex);
      const known = this.known(random);
      if (known) known[label] = packed(secret);
      else into.set(random, { [label]: packed(secret) });
    }
  }
}
