// The secrets of TLS connections, in the format of SSLKEYLOGFILE (RFC 9850).
import { fstatSync, readFileSync, readSync } from 'node:fs';
import type { Frame } from '../../../capfile/frame.ts';
import { now } from '../../../lifetime/clock.ts';
import { attempt } from '../../../support/errors.ts';
import { decodeText, withFile } from '../../../support/text-file.ts';
import { preference } from '../../kit/protocol.ts';

export const KEY_LOG_FILE = preference('tls.keylog_file', 'The file of secrets that SSLKEYLOGFILE names', '');

const LINE = /\b([A-Z][A-Z_0]+)[ \t]+([\da-fA-F]{64})[ \t]+([\da-fA-F]{64,128})\b/g;
/** What is read again of a file that has grown, since its last line may have been half written. */
const LONGEST_LINE = 256;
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

export class KeyLog {
  /** By a line's label and the client's random, in hexadecimal. */
  private readonly secrets = new Map<string, string>();
  private blocksRead = 0;
  private bytesRead = 0;
  private refreshAt = 0;

  /** It throws if there is a path and no such text file. */
  constructor(private readonly path: string) {
    if (path === '') return;
    const { text, bytes } = readKeyLog(path);
    this.bytesRead = bytes?.length ?? 0;
    this.add(text);
  }

  /** Whether the user has given any secrets so far, in a file of their own or in the trace. */
  isGiven({ tlsSecrets }: Frame): boolean {
    while (this.blocksRead < tlsSecrets.length) this.add(tlsSecrets[this.blocksRead++]);
    return this.blocksRead > 0 || this.path !== '';
  }

  find(label: string, clientRandom: string): Buffer | undefined {
    const secret = this.secrets.get(`${label} ${clientRandom}`);
    return secret === undefined ? undefined : Buffer.from(secret, 'hex');
  }

  /** Reads what a running program has added. A file that has gone meanwhile only has nothing new. */
  refresh(): void {
    if (this.path === '' || piped.has(this.path) || now() < this.refreshAt) return;
    this.refreshAt = now() + REFRESH_MS;
    attempt(() => withFile(this.path, 'key log', (fd) => this.readAdded(fd)));
  }

  private readAdded(fd: number): void {
    const { size } = fstatSync(fd);
    if (size === this.bytesRead) return;
    const from = size < this.bytesRead ? 0 : Math.max(0, this.bytesRead - LONGEST_LINE);
    const added = Buffer.alloc(size - from);
    this.bytesRead = from + readSync(fd, added, 0, added.length, from);
    this.add(added.toString('latin1'));
  }

  private add(text: string): void {
    for (const [, label, random, secret] of text.matchAll(LINE))
      this.secrets.set(`${label} ${random.toLowerCase()}`, secret);
  }
}
