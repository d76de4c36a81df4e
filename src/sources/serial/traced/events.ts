// What the tracer tells devcap about a port.
import type { ControlName } from '../../../protocols/devices/serial/frame.ts';
import type { LineSettings } from '../../../protocols/devices/serial/line-settings.ts';

export type PortEvent =
  | { readonly kind: 'settings'; readonly line: LineSettings }
  | { readonly kind: 'modem'; readonly lines: number; readonly changed: number }
  | { readonly kind: 'control'; readonly name: ControlName };
