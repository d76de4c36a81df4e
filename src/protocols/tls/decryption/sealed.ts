// Why a record stays closed, and what that hides.
import { type BlindSpot, LEFTOVERS, START_EARLIER } from '../../kit/blind-spots.ts';

/** What a closed record may hold, as bits. */
export const Holds = { http: 1, alert: 2, handshake: 4, other: 8 } as const;

/** The fields that only an open record has, after `tls.`. TLS 1.3 encrypts the late parts of the handshake too. */
const sealedFields = (holds: number): string[] => [
  'record.sequence_number',
  ...(holds & Holds.alert ? ['alert_message'] : []),
  ...(holds & Holds.handshake ? ['handshake.(cert|session_ticket|key_update|verify_data)'] : []),
];

/** Gives the spot for a set of `Holds`. */
export type Failure = (holds: number) => BlindSpot;

function failure(spot: BlindSpot): Failure {
  const spots: BlindSpot[] = [];
  return (holds) => {
    spots[holds] ??= {
      ...spot,
      protocols: holds & Holds.other ? LEFTOVERS : [],
      tables: holds & Holds.http ? ['alpn'] : [],
      fields: new RegExp(`^tls.(${sealedFields(holds).join('|')})`),
    };
    return spots[holds];
  };
}

export const Failure = {
  noKeyLog: failure({ what: 'encrypted TLS', remedy: 'keyLog', isEvident: true }),
  noKeyLogOrHandshake: failure({
    what: 'encrypted TLS whose handshake is not in the trace',
    advice: `${START_EARLIER}, and give a key log`,
    isEvident: true,
  }),
  noHandshake: failure({ what: 'TLS whose handshake is not in the trace', advice: START_EARLIER }),
  noSecret: failure({ what: 'TLS whose secrets are not in the key log', advice: 'give the key log of the same run' }),
  cipher: failure({ what: 'TLS with a rare or obsolete cipher suite', remedy: 'tshark' }),
  mismatch: failure({ what: 'TLS that its secrets do not decrypt, as after a lost segment,' }),
  afterGap: failure({ what: 'TLS from the middle of a record', isEvident: true }),
  cut: failure({ what: 'TLS that was captured short', advice: 'capture with -s 0' }),
};

/** The protocols that devcap decodes elsewhere but not inside TLS, by the port that they have there. */
export const CONCEALED: Readonly<Record<number, string>> = { 802: 'mbtcp', 853: 'dns' };

export const CONCEALED_SPOTS: ReadonlyMap<number, BlindSpot> = new Map(
  Object.entries(CONCEALED).map(([port, name]) => [
    Number(port),
    { what: `${name} inside TLS`, advice: 'only tshark reads it, with a key log', protocols: [name], isEvident: true },
  ]),
);
