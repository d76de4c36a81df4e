// Which protocol a sample of bytes is in: the one that leaves the least unexplained.
import { sevenBitText } from '../../../protocols/devices/sermouse/frame.ts';
import {
  BUTTONS,
  isEmptyReport,
  LOGITECH_MIDDLE,
  MOUSE_PROTOCOLS,
  type MouseProtocol,
  WIRE_FORMATS,
} from '../../../protocols/devices/sermouse/wire-formats.ts';
import { Scanner } from './scanner.ts';

/** Sun and MM can explain the same bytes, with opposite buttons. Buttons are mostly up, so this breaks the tie. */
const HELD_BUTTON_COST = 1 / 8;
/** Another protocol is named only if it is this many times better, and by this many bytes. */
const CLEAR_LEAD = { ratio: 3, bytes: 2 } as const;

/** What each ID allows. Some Logitech mice say only `M`. */
const PROTOCOLS_BY_ID: Readonly<Record<string, readonly MouseProtocol[]>> = {
  M: ['microsoft', 'logitech', 'wheel'],
  M3: ['microsoft3', 'logitech'],
  MZ: ['wheel'],
};

export interface Fit {
  readonly protocol: MouseProtocol;
  /** Bytes that are garbage, or that such a mouse would not send. */
  misfits: number;
  cost: number;
  /** The ID, if one came before any motion. */
  id?: string;
}

/** Whether the packet that the scanner has just decoded is one that this kind of mouse never sends. */
function isOdd({ format, report, held }: Scanner, packet: Uint8Array, isFirst: boolean): boolean {
  if (format.id === undefined || format.name === 'microsoft3') return false;
  if (packet.length === 3) return !isFirst && isEmptyReport(report, held) && report.buttons === held;
  const fourth = packet[3] & 0x7f;
  if (format.name === 'wheel') return (fourth & LOGITECH_MIDDLE) !== 0;
  return fourth !== LOGITECH_MIDDLE && (fourth !== 0 || !(held & BUTTONS.middle));
}

export function fitOf(protocol: MouseProtocol, sample: Uint8Array): Fit {
  const fit: Fit = { protocol, misfits: 0, cost: 0 };
  let packets = 0;
  const scanner: Scanner = new Scanner(WIRE_FORMATS[protocol], (type, bytes) => {
    if (type === 'garbage') fit.misfits += bytes.length;
    else if (type === 'motion') {
      const { buttons } = scanner.report;
      fit.misfits += Number(isOdd(scanner, bytes, packets++ === 0));
      fit.cost += HELD_BUTTON_COST * (Math.sign(buttons & BUTTONS.left) + Math.sign(buttons & BUTTONS.right));
    } else if (packets === 0 && bytes.length <= 2) fit.id = sevenBitText(bytes);
  });
  scanner.push(sample);
  scanner.flush();
  fit.cost += fit.misfits;
  return fit;
}

/** Of equal fits, the plainer protocol wins. */
const cheapest = (fits: readonly Fit[]): Fit => fits.reduce((best, fit) => (fit.cost < best.cost ? fit : best));

/** The protocol that the sample is in, unless most of it is in none. */
export function detect(sample: Uint8Array): Fit | undefined {
  const fits = MOUSE_PROTOCOLS.map((protocol) => fitOf(protocol, sample));
  const best = cheapest(fits);
  if (2 * best.misfits > sample.length) return undefined;
  const allowed = PROTOCOLS_BY_ID[best.id ?? ''];
  return allowed ? cheapest(fits.filter((fit) => allowed.includes(fit.protocol))) : best;
}

/** The protocols that cannot be told from this one until the middle button is used. */
export function lookAlikesOf({ protocol, id }: Fit): readonly MouseProtocol[] {
  if (protocol === 'microsoft' && id === undefined) return ['microsoft3', 'logitech'];
  return protocol === 'microsoft' || protocol === 'microsoft3' ? ['logitech'] : [];
}

/** Whether `other` explains a sample so much better that `current` must be wrong. */
export function isClearlyBetter(other: Fit, current: Fit): boolean {
  const lead = current.cost - other.cost;
  const isCleaner = current.misfits > 0 && other.misfits * CLEAR_LEAD.ratio <= current.misfits;
  const contradictsId = PROTOCOLS_BY_ID[other.id ?? '']?.includes(current.protocol) === false && other.id !== 'M';
  return contradictsId || (lead >= CLEAR_LEAD.bytes && (isCleaner || other.cost * CLEAR_LEAD.ratio <= current.cost));
}
