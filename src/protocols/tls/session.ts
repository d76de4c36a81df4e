// What TLS remembers of a connection, which decides how later records read.
import { asBuffer, uint16, uint24 } from '../kit/bytes.ts';
import { asciiText } from '../kit/text.ts';

export const Version = { unknown: 0, ssl2: 2, ssl3: 0x300, tls10: 0x301, tls12: 0x303, tls13: 0x304 } as const;
export const ContentType = {
  changeCipherSpec: 20,
  alert: 21,
  handshake: 22,
  applicationData: 23,
  heartbeat: 24,
  connectionId: 25,
} as const;
export const HandshakeType = {
  clientHello: 1,
  serverHello: 2,
  newSessionTicket: 4,
  endOfEarlyData: 5,
  encryptedExtensions: 8,
  finished: 20,
  keyUpdate: 24,
} as const;
export const Extension = {
  serverName: 0,
  supportedGroups: 10,
  alpn: 16,
  encryptThenMac: 22,
  earlyData: 42,
  supportedVersions: 43,
} as const;

export const RECORD_HEADER_BYTES = 5;
const HANDSHAKE_HEADER_BYTES = 4;
/** Where a hello's session ID length is, after its version and its random. */
const SESSION_ID_OFFSET = 34;

/** What the layout of a handshake message depends on. */
export interface HandshakeContext {
  readonly type: number;
  readonly version: number;
  readonly cipherSuite: number;
}

/** Whether a version number is one that a stream can be found to have. The last is China's TLCP. */
export const isKnownVersion = (version: number): boolean =>
  (version >= Version.ssl3 && version <= Version.tls13) || version === 0x101;

/** Up to draft 21 of TLS 1.3, a server's hello had no session ID and no compression method. */
export const isEarlyDraft = (version: number): boolean => version >= 0x7f00 && version <= 0x7f15;

/** The drafts of TLS 1.3 count as TLS 1.3. */
const normalVersion = (version: number): number =>
  version >> 8 === 0x7f || version >> 8 === 0xfb ? Version.tls13 : version;

/** Where the handshake message at `start` ends, or Infinity if not even its length is there. */
export function messageEnd(bytes: Uint8Array, start: number, end: number): number {
  if (end - start < HANDSHAKE_HEADER_BYTES) return Number.POSITIVE_INFINITY;
  return start + HANDSHAKE_HEADER_BYTES + uint24(bytes, start + 1);
}

/** Where an extension's value is, in the list of extensions whose length is at `list`, or -1. */
function findExtension(type: number, bytes: Uint8Array, list: number, end: number): number {
  for (let at = list + 2; at + 4 <= end; at += 4 + uint16(bytes, at + 2)) {
    if (uint16(bytes, at) === type) return at + 4 + uint16(bytes, at + 2) <= end ? at + 4 : -1;
  }
  return -1;
}

const SHORTEST_VERSIONS_BYTES = 6;

/** Where the list of a hello's extensions is, by the lengths before it. Those may lie beyond what was captured. */
function extensionList(bytes: Uint8Array, start: number): number {
  const id = start + HANDSHAKE_HEADER_BYTES + SESSION_ID_OFFSET;
  const suites = id + 1 + bytes[id];
  if (bytes[start] === HandshakeType.serverHello) return suites + 3;
  const methods = suites + 2 + uint16(bytes, suites);
  return methods + 1 + bytes[methods];
}

/**
 * Whether a hello that was captured short shows if it has a supported_versions extension. Wireshark looks for that
 * first, and reads no further if it cannot tell.
 */
export function showsVersions(bytes: Uint8Array, start: number, end: number): boolean {
  const list = extensionList(bytes, start);
  const lastPlace = messageEnd(bytes, start, end) - SHORTEST_VERSIONS_BYTES;
  if (list + 2 > lastPlace) return true;
  if (findExtension(Extension.supportedVersions, bytes, list, end) >= 0) return true;
  let at = list + 2;
  while (at + 4 <= end) at += 4 + uint16(bytes, at + 2);
  return at > lastPlace;
}

/** What the keys of one handshake depend on, beside its secrets. The randoms are in hexadecimal. */
export interface KeyParameters {
  readonly clientSide: number;
  readonly clientRandom: string;
  serverRandom: string;
  cipherSuite: number;
  version: number;
  encryptsThenMacs: boolean;
}

/** One end's part of the handshake. */
export class Flight {
  isEncrypted = false;
  /** Before TLS 1.3: the handshake whose keys its last ChangeCipherSpec took up, and the records since. */
  parameters: KeyParameters | undefined;
  count = 0;
  /** In TLS 1.3, set by a message that is the last under a key of the handshake. */
  hasEndedKey = false;
  /** The start of a message that goes on in the next record. */
  fragment: Uint8Array | undefined;
}

const randomAt = (bytes: Uint8Array, body: number): string =>
  asBuffer(bytes).toString('hex', body + 2, body + SESSION_ID_OFFSET);

export class Session {
  version: number = Version.unknown;
  cipherSuite = -1;
  parameters: KeyParameters | undefined;
  /** What the server chose with ALPN. */
  protocol = '';
  /** The decrypter's own. */
  decryption: unknown;
  readonly flights = [new Flight(), new Flight()];

  constructor(readonly stream: number) {}

  /** Learns from a whole handshake message. */
  note(flight: Flight, bytes: Uint8Array, start: number, end: number): void {
    const type = bytes[start];
    const body = start + HANDSHAKE_HEADER_BYTES;
    flight.hasEndedKey = type === HandshakeType.finished || type === HandshakeType.endOfEarlyData;
    if (type === HandshakeType.encryptedExtensions) this.noteProtocol(bytes, body, end);
    if (body + SESSION_ID_OFFSET >= end) return;
    const afterId = body + SESSION_ID_OFFSET + 1 + bytes[body + SESSION_ID_OFFSET];
    if (type === HandshakeType.clientHello) this.noteOffer(flight, bytes, start, end);
    else if (type === HandshakeType.serverHello) this.noteChoice(bytes, body, afterId, end);
  }

  changeCipher(flight: Flight): void {
    flight.isEncrypted = this.version !== Version.tls13;
    flight.parameters = this.parameters;
    flight.count = 0;
  }

  private noteOffer(flight: Flight, bytes: Uint8Array, start: number, end: number): void {
    const clientRandom = randomAt(bytes, start + HANDSHAKE_HEADER_BYTES);
    this.parameters = {
      clientSide: this.flights.indexOf(flight),
      clientRandom,
      serverRandom: '',
      cipherSuite: -1,
      version: Version.unknown,
      encryptsThenMacs: false,
    };
    // Early data comes before the server's hello, and only in TLS 1.3.
    if (findExtension(Extension.earlyData, bytes, extensionList(bytes, start), end) >= 0) this.version = Version.tls13;
  }

  private noteChoice(bytes: Uint8Array, body: number, suite: number, end: number): void {
    const stated = uint16(bytes, body);
    const selected = isEarlyDraft(stated) ? -1 : findExtension(Extension.supportedVersions, bytes, suite + 3, end);
    const version = normalVersion(selected >= 0 && selected + 2 <= end ? uint16(bytes, selected) : stated);
    if (isKnownVersion(version)) this.version = version;
    if (suite + 2 <= end) this.cipherSuite = uint16(bytes, suite);
    if (!this.parameters) return;
    this.parameters.cipherSuite = this.cipherSuite;
    if (this.version === Version.tls13) return;
    this.parameters.serverRandom = randomAt(bytes, body);
    this.parameters.version = this.version;
    this.parameters.encryptsThenMacs = findExtension(Extension.encryptThenMac, bytes, suite + 3, end) >= 0;
    this.noteProtocol(bytes, suite + 3, end);
  }

  private noteProtocol(bytes: Uint8Array, extensions: number, end: number): void {
    const list = findExtension(Extension.alpn, bytes, extensions, end);
    if (list >= 0 && list + 3 < end)
      this.protocol = asciiText(bytes, list + 3, Math.min(list + 3 + bytes[list + 2], end));
  }
}
