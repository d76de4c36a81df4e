// Opens the records of those connections whose secrets the user has given, and hands their data on.
import type { BlindSpot } from '../../kit/blind-spots.ts';
import { QueueStore } from '../../kit/byte-queue.ts';
import type { Plan } from '../../kit/protocol.ts';
import type { TlsRecord } from '../records.ts';
import { ContentType, type Flight, type Session, Version } from '../session.ts';
import { KEY_LOG_FILE, KeyLog } from './key-log.ts';
import { type Opener, Tls12Opener, Tls13Opener } from './opener.ts';
import { PlainStream, showUnfinished } from './plain-stream.ts';
import { Failure } from './sealed.ts';

const CLOSE_NOTIFY = 0;
const OVER_LIMIT: BlindSpot = { what: 'TLS records beyond the reassembly limit', remedy: 'tshark', tables: ['alpn'] };

class Decryption {
  readonly openers: (Opener | undefined)[] = [undefined, undefined];
  stream: PlainStream | undefined;
}

export class Decrypter {
  private readonly log: KeyLog;
  private readonly store: QueueStore;

  constructor(private readonly plan: Plan) {
    this.log = new KeyLog(plan.setting(KEY_LOG_FILE), plan.forgets);
    const { packet } = plan;
    this.store = new QueueStore(() => packet.blindSpots.count(OVER_LIMIT));
    plan.atEnd(() => showUnfinished(this.store));
  }

  /** Gives the record its plain text and its true type, or else the reason why not. */
  open(session: Session, flight: Flight, record: TlsRecord, bytes: Uint8Array, end: number): Failure | undefined {
    if (!this.log.isGiven(this.plan.packet.frame))
      return session.parameters ? Failure.noKeyLog : Failure.noKeyLogOrHandshake;
    const opener = this.openerFor(session, flight);
    const plain = record.end <= end ? opener?.open(bytes.subarray(record.start, record.end), flight.count) : undefined;
    let length = plain?.length ?? 0;
    if (plain && opener instanceof Tls13Opener) {
      do length--;
      while (length > 0 && plain[length] === 0);
      record.type = plain[length] ?? 0;
    }
    if (!opener || !plain) return record.end > end ? Failure.cut : (opener?.failure ?? Failure.noHandshake);
    record.setPlain(plain.subarray(0, length), opener.sequence);
    return undefined;
  }

  /** Acts on a record that `open` has decrypted, once the session has learnt from it. */
  handOn(session: Session, flight: Flight, type: number, plain: Uint8Array): void {
    const { transport } = this.plan.packet;
    const decryption = session.decryption as Decryption;
    const opener = decryption.openers[transport.side];
    if (flight.hasEndedKey && opener instanceof Tls13Opener) opener.isStageOver = true;
    flight.hasEndedKey = false;
    if (type === ContentType.alert && plain[1] === CLOSE_NOTIFY) decryption.stream?.close();
    if (type !== ContentType.applicationData || plain.length === 0) return;
    const table = this.plan.table('alpn');
    if (!table.wanted) return;
    decryption.stream ??= new PlainStream(this.plan.packet, table, this.store, session.protocol);
    const { stream } = decryption;
    stream.take(plain);
    if (stream.waitsForClose) transport.conversation().onClose ??= () => stream.close();
  }

  private openerFor(session: Session, flight: Flight): Opener | undefined {
    const { side } = this.plan.packet.transport;
    const isTls13 = session.version === Version.tls13;
    const parameters = isTls13 ? session.parameters : flight.parameters;
    if (!parameters) return undefined;
    session.decryption ??= new Decryption();
    const { openers } = session.decryption as Decryption;
    if (openers[side]?.parameters !== parameters) {
      openers[side] = new (isTls13 ? Tls13Opener : Tls12Opener)(this.log, parameters, side === parameters.clientSide);
    }
    return openers[side];
  }
}
