// Nothing in a Modbus RTU message says whether it is a request, a response or an echo.
import { uint16 } from '../kit/bytes.ts';
import { possibleEnds } from './message-ends.ts';
import { EXCEPTION } from './pdu.ts';

const BROADCAST = 0;
/** Without ports, all seems to come from one side. So it does from the device's, where devcap only listens. */
const SHARED_PORTS = [0, 502];

export type Role = 'request' | 'response' | 'echo';

/** Follows whose turn it is on one line. A side is known by its port. */
export class Turns {
  /** The one that awaits its response. */
  request: Uint8Array | undefined;
  private asker = 0;
  private last: { readonly message: Buffer; readonly port: number; readonly role: Role } | undefined;
  private hasTwoSides = false;
  /** The side on which a half-duplex adapter has been heard to repeat the other. */
  private echoer: number | undefined;

  /** `follows` says that the message is not the first of its frame. */
  take(bytes: Uint8Array, port: number, isSound: boolean, follows = false): Role {
    const { request, last } = this;
    const ends = possibleEnds(bytes, 0, bytes.length);
    const [fitsRequest, fitsResponse] = [ends[0] === bytes.length, ends[1] === bytes.length];
    const mayBeAnsweredAlike = fitsRequest === fitsResponse && bytes[0] !== BROADCAST;
    const isTurn = last !== undefined && last.port !== port;
    const isCopy = isSound && last?.message.equals(bytes) === true;
    this.hasTwoSides ||= isTurn;
    // A write's response is a copy too. Any other copy is an echo, and so was the first of two.
    const isSecondCopy = isCopy && !isTurn && last?.role === 'response' && this.asker !== port && mayBeAnsweredAlike;
    if (isSecondCopy || (isCopy && isTurn && !mayBeAnsweredAlike)) this.echoer = port;
    else if (isSound && isTurn && !isCopy && port === this.echoer && last.role !== 'echo') this.echoer = undefined;

    const isOtherSide = this.asker !== port || follows || (!this.hasTwoSides && SHARED_PORTS.includes(port));
    const isAwaited = isSecondCopy || (request !== undefined && uint16(request, 0) === uint16(bytes, 0) && isOtherSide);
    const isResponse = bytes[1] >= EXCEPTION || (fitsRequest === fitsResponse ? isAwaited : fitsResponse);
    const role = isCopy && isTurn && port === this.echoer ? 'echo' : isResponse ? 'response' : 'request';
    // Noise takes no turn.
    if (!isSound && !fitsRequest && !fitsResponse) return role;
    this.last = { message: Buffer.from(bytes), port, role };
    if (role === 'request') this.asker = port;
    if (role !== 'echo') this.request = isResponse || bytes[0] === BROADCAST ? undefined : this.last.message;
    return role;
  }
}
