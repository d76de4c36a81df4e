// The layout of sermouse frames, which docs/reference/frames/sermouse.md describes, and their summary lines.
import { counted } from '../../../support/printable.ts';
import { asBuffer } from '../../kit/bytes.ts';
import { preview, previewHex } from '../serial/preview.ts';
import { parsePnp } from './pnp.ts';
import { BUTTONS, type Report, SPEED_COMMANDS } from './wire-formats.ts';

export const PROTOCOL_COLUMN = 'Mouse';

export const MouseFrameType = { motion: 1, id: 2, command: 3, line: 4, garbage: 5 } as const;
export const Sender = { mouse: 0, host: 1 } as const;

/** What a `line` frame reports. */
export const LineEvent = { 'rts-low': 1, 'rts-high': 2, speed: 3, 'host-speed': 4, open: 5, close: 6 } as const;

export type LineEventName = keyof typeof LineEvent;

/** `%d` stands for the frame's bit rate. */
export const LINE_EVENT_SUMMARIES: Readonly<Record<LineEventName, string>> = {
  'rts-low': 'RTS low: the mouse is off',
  'rts-high': 'RTS high: the mouse resets',
  speed: 'Mouse at %d bit/s',
  'host-speed': 'Host at %d bit/s',
  open: 'Host opened the line',
  close: 'Host closed the line',
};

/** From the start of the common header. */
export const OFFSETS = { protocol: 4, sender: 5, event: 6, buttons: 7, dx: 8, dy: 10, wheel: 12, baud: 16 } as const;
export const HEADER_BYTES = 20;

const NAMED_BUTTONS = Object.entries(BUTTONS);

/** Bytes as ASCII without bit 7, which a 7-bit line leaves undefined, and with `?` for the controls. */
export function sevenBitText(data: Uint8Array): string {
  return asBuffer(data)
    .toString('ascii')
    .replace(/[^ -~]/g, '?');
}

export function summariseMotion({ dx, dy, wheel, buttons }: Readonly<Report>): string {
  let text = wheel === 0 ? `dx=${dx} dy=${dy}` : `dx=${dx} dy=${dy} wheel=${wheel}`;
  for (const [name, bit] of NAMED_BUTTONS) if (buttons & bit) text += ` ${name}`;
  return text;
}

export function summariseId(data: Uint8Array): string {
  const block = parsePnp(data);
  if (!block) return `ID ${sevenBitText(data)}`;
  return `PnP ${block.id}${block.name ? ` ${block.name}` : ''}${block.checksumGood === false ? ' [bad checksum]' : ''}`;
}

export function summariseCommand(data: Uint8Array): string {
  const baud = SPEED_COMMANDS.get(sevenBitText(data));
  return `Command ${preview(data)}${baud ? `: ${baud} bit/s` : ''}`;
}

export function summariseGarbage(data: Uint8Array): string {
  return `Garbage, ${counted(data.length, 'byte')}: ${previewHex(data)}`;
}
