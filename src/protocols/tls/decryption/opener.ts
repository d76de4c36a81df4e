// Decrypts the records that one end of a connection sends.
import { type KeyParameters, RECORD_HEADER_BYTES } from '../session.ts';
import { cbcUnsealer } from './cbc.ts';
import {
  expandLabel,
  Key,
  keyBlock,
  NONCE_BYTES,
  pseudoHeader,
  type Suite,
  suiteOf,
  type Unsealer,
} from './ciphers.ts';
import type { KeyLog, Secrets } from './key-log.ts';
import { Failure } from './sealed.ts';

/** After so many failures in a row, neither the key log nor the keys are tried again. */
const MAX_FAILURES = 32;
const TLS13_SUITES = [0x1301, 0x1302, 0x1303, 0x1304, 0x1305];
const SALT_BYTES = 4;

export abstract class Opener {
  /** The number of the last record that was opened, among those under its key. */
  sequence = 0;
  failure: Failure = Failure.noSecret;
  private failures = 0;
  /** Kept here, since a live capture's log may forget them before this end next speaks. */
  private secrets: Secrets | undefined;

  constructor(
    protected readonly log: KeyLog,
    readonly parameters: KeyParameters,
    protected readonly isClient: boolean,
  ) {}

  /** Takes a whole record with its header, and how many have come since ChangeCipherSpec. */
  open(record: Uint8Array, count: number): Uint8Array | undefined {
    if (this.failures >= MAX_FAILURES) return undefined;
    let plain = this.attempt(record, count);
    if (!plain && this.failure === Failure.noSecret) {
      this.log.refresh();
      plain = this.attempt(record, count);
    }
    this.failures = plain ? 0 : this.failures + 1;
    return plain;
  }

  protected abstract attempt(record: Uint8Array, count: number): Uint8Array | undefined;

  protected secret(label: string): Buffer | undefined {
    this.secrets ??= this.log.find(this.parameters.clientRandom);
    const secret = this.secrets?.[label];
    return secret === undefined ? undefined : Buffer.from(secret, 'latin1');
  }
}

/** RFC 5246, section 6.2.3.3, and RFC 7905. */
function aeadUnsealer(parameters: KeyParameters, master: Buffer, isClient: boolean): Unsealer | undefined {
  const suite = suiteOf(parameters.cipherSuite);
  if (!suite) return undefined;
  const ivBytes = suite.cipher.startsWith('chacha') ? NONCE_BYTES : SALT_BYTES;
  const [secret, iv] = keyBlock(parameters, master, isClient, [suite.keyBytes, ivBytes]);
  const key = new Key(suite, secret, iv);
  const sealed = RECORD_HEADER_BYTES + NONCE_BYTES - ivBytes;
  return (record, count) => {
    const explicit = record.subarray(RECORD_HEADER_BYTES, sealed);
    const nonce = ivBytes < NONCE_BYTES ? Buffer.concat([iv, explicit]) : key.nonceFor(count);
    return key.open(
      nonce,
      pseudoHeader(record, count, record.length - sealed - suite.tagBytes),
      record.subarray(sealed),
    );
  };
}

/** Also for TLS 1.0 and 1.1. */
export class Tls12Opener extends Opener {
  private unseal: Unsealer | undefined;

  protected attempt(record: Uint8Array, count: number): Uint8Array | undefined {
    this.unseal ??= this.deriveKeys();
    if (!this.unseal) return undefined;
    this.sequence = count;
    this.failure = Failure.mismatch;
    return this.unseal(record, count);
  }

  private deriveKeys(): Unsealer | undefined {
    const { parameters, isClient } = this;
    const master = this.secret('CLIENT_RANDOM');
    this.failure = !parameters.serverRandom ? Failure.noHandshake : master ? Failure.cipher : Failure.noSecret;
    return master && (aeadUnsealer(parameters, master, isClient) ?? cbcUnsealer(parameters, master, isClient));
  }
}

const STAGES = ['EARLY_TRAFFIC_SECRET', 'HANDSHAKE_TRAFFIC_SECRET', 'TRAFFIC_SECRET_0'];
const LAST_STAGE = STAGES.length - 1;

interface Stage {
  /** Its place in STAGES. Each key update adds one. */
  readonly index: number;
  readonly secret: Buffer;
  readonly key: Key;
}

/**
 * RFC 8446, section 5.2. A record that the present key does not open is tried as the first under each later one, so
 * the data is read even where the key log lacks the secrets of the handshake.
 */
export class Tls13Opener extends Opener {
  private stage: Stage | undefined;
  /** Set once the handshake has said that the present key is done with, which saves a failed attempt. */
  isStageOver = false;

  protected attempt(record: Uint8Array): Uint8Array | undefined {
    const [header, sealed] = [record.subarray(0, RECORD_HEADER_BYTES), record.subarray(RECORD_HEADER_BYTES)];
    // The Finished of post-handshake authentication changes no key (section 4.6.2).
    const present = this.isStageOver && (this.stage?.index ?? 0) < LAST_STAGE ? undefined : this.stage?.key;
    let plain = present?.open(present.nonceFor(this.sequence + 1), header, sealed);
    if (plain) this.sequence++;
    else {
      for (const stage of this.laterStages()) {
        plain = stage.key.open(stage.key.iv, header, sealed);
        if (!plain) continue;
        this.stage = stage;
        this.isStageOver = false;
        this.sequence = 0;
        break;
      }
    }
    return plain;
  }

  private *laterStages(): Generator<Stage> {
    const { stage } = this;
    const { cipherSuite } = this.parameters;
    const stageOf = (index: number, secret: Buffer, suite: Suite): Stage => ({
      index,
      secret,
      key: Key.of(suite, secret),
    });
    this.failure = Failure.mismatch;
    if (stage && stage.index >= LAST_STAGE) {
      const { secret, index, key } = stage;
      yield stageOf(index + 1, expandLabel(key.suite.hash, secret, 'traffic upd', secret.length), key.suite);
    }
    for (let index = (stage?.index ?? -1) + 1; index < STAGES.length; index++) {
      const secret = this.secret(`${this.isClient ? 'CLIENT' : 'SERVER'}_${STAGES[index]}`);
      if (!secret && (index > 0 || cipherSuite < 0)) this.failure = Failure.noSecret;
      // Early data comes before the server has named a suite.
      for (const number of index === 0 ? TLS13_SUITES : [cipherSuite]) {
        const suite = secret && suiteOf(number);
        if (suite) yield stageOf(index, secret, suite);
        else if (secret) this.failure = cipherSuite < 0 ? Failure.noHandshake : Failure.cipher;
      }
    }
  }
}
