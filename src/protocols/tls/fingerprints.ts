// JA3, JA3S and JA4: digests of what a hello offers, by which programs can be told apart.
import { nodeCrypto } from '../../support/builtins.ts';
import { computed } from '../kit/declare.ts';
import type { ComputedField, Value } from '../kit/field.ts';
import type { Layer } from '../kit/packet.ts';
import { type Records, readHandshake } from './records.ts';
import { Extension, HandshakeType, messageEnd } from './session.ts';

const JA4_VERSIONS: Readonly<Record<number, string>> = {
  2: 's2',
  768: 's3',
  769: '10',
  770: '11',
  771: '12',
  772: '13',
};

/** RFC 8701. */
const isGrease = (value: number): boolean => (value & 0x0f0f) === 0x0a0a && value >> 8 === (value & 0xff);

/** The values of one handshake message, by the ends of their fields' names. */
class Hello {
  readonly values = new Map<string, Value[]>();
  /** Those of the signature_algorithms extension alone. */
  readonly signatures: number[] = [];

  constructor(readonly isInQuic: boolean) {}

  add(name: string, value: Value): void {
    const SIGNATURE_ALGORITHMS = 13;
    const key = name.slice('tls.handshake.'.length);
    if (key === 'sig_hash_alg' && this.values.get('extension.type')?.at(-1) === SIGNATURE_ALGORITHMS)
      this.signatures.push(Number(value));
    const known = this.values.get(key);
    if (known) known.push(value);
    else this.values.set(key, [value]);
  }

  numbers(key: string): number[] {
    return (this.values.get(key) ?? []).map(Number).filter((value) => !isGrease(value));
  }
}

function hellosIn(layer: Layer, type: number): Hello[] {
  const messages: Hello[] = [];
  for (const record of (layer.detail as Records).list) {
    if (record.end > layer.end && messageEnd(layer.bytes, record.messagesStart, layer.end) > layer.end) break;
    readHandshake(layer, record, {
      wants: () => true,
      add({ name }, value) {
        if (name === 'tls.handshake') messages.push(new Hello(record.isBare));
        else messages.at(-1)?.add(name, value);
      },
    });
  }
  return messages.filter((message) => message.numbers('type')[0] === type && message.values.has('ciphersuite'));
}

const digest = (algorithm: string, text: string): string =>
  nodeCrypto().createHash(algorithm).update(text).digest('hex');

const JA3S_PARTS = ['version', 'ciphersuite', 'extension.type'];
const JA3_PARTS = [...JA3S_PARTS, 'extensions_supported_group', 'extensions_ec_point_format'];
const ja3Text = (hello: Hello, parts: readonly string[]): string =>
  parts.map((key) => hello.numbers(key).join('-')).join(',');

const hexList = (values: readonly number[]): string =>
  values.map((value) => value.toString(16).padStart(4, '0')).join(',');
const twoDigits = ({ length }: readonly number[]): string => String(Math.min(length, 99)).padStart(2, '0');

/** The readable part, the cipher suites, and the extensions with the signature algorithms. */
function ja4Parts(hello: Hello): string[] {
  const [suites, extensions] = ['ciphersuite', 'extension.type'].map((key) => hello.numbers(key).sort((a, b) => a - b));
  const offered = hello.numbers('extensions.supported_version');
  const version = JA4_VERSIONS[offered.length > 0 ? Math.max(...offered) : hello.numbers('version')[0]] ?? '00';
  const protocol = String(hello.values.get('extensions_alpn_str')?.[0] ?? '0');
  const destination = extensions.includes(Extension.serverName) ? 'd' : 'i';
  const hashed = extensions.filter((type) => type !== Extension.serverName && type !== Extension.alpn);
  return [
    `${hello.isInQuic ? 'q' : 't'}${version}${destination}${twoDigits(suites)}${twoDigits(extensions)}${protocol[0]}${protocol.at(-1)}`,
    hexList(suites),
    [hashed, hello.signatures.filter((value) => !isGrease(value))].map(hexList).filter(Boolean).join('_'),
  ];
}

function ja4(hello: Hello): string {
  const [readable, ...lists] = ja4Parts(hello);
  return [readable, ...lists.map((list) => (list ? digest('sha256', list).slice(0, 12) : '0'.repeat(12)))].join('_');
}

function fingerprint(name: string, title: string, type: number, text: (hello: Hello) => string): ComputedField {
  return computed(`tls.handshake.${name}`, title, 'string', (layer, values) => {
    for (const hello of hellosIn(layer, type)) values.add(text(hello));
  });
}

const { clientHello, serverHello } = HandshakeType;

export const FINGERPRINT_FIELDS = [
  fingerprint('ja3_full', 'JA3, before hashing', clientHello, (hello) => ja3Text(hello, JA3_PARTS)),
  fingerprint('ja3', 'JA3', clientHello, (hello) => digest('md5', ja3Text(hello, JA3_PARTS))),
  fingerprint('ja3s_full', 'JA3S, before hashing', serverHello, (hello) => ja3Text(hello, JA3S_PARTS)),
  fingerprint('ja3s', 'JA3S', serverHello, (hello) => digest('md5', ja3Text(hello, JA3S_PARTS))),
  fingerprint('ja4_r', 'JA4, before hashing', clientHello, (hello) => ja4Parts(hello).join('_')),
  fingerprint('ja4', 'JA4', clientHello, ja4),
];
