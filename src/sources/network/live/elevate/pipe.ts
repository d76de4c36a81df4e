// What the privileged child and its parent say to each other. The child gets one line of JSON, and stops at the end
// of its input. It answers with records: a length, an interface's number or EVENT, then a frame or JSON.
import type { AddressName } from '../../../../capfile/address-names.ts';
import type { ChunkBuffer } from '../../../../capfile/chunk-buffer.ts';
import type { CaptureInterface, Frame, InterfaceDescription } from '../../../../capfile/frame.ts';
import type { ReadWindow } from '../../../../capfile/read-window.ts';
import type { LinkRequest, VethOptions } from '../options.ts';

export interface ChildRequest extends Omit<LinkRequest, 'reporter' | 'signal'> {
  readonly options: VethOptions;
}

export type ChildEvent =
  | { readonly type: 'interface'; readonly description: InterfaceDescription }
  | { readonly type: 'names'; readonly names: readonly AddressName[] }
  | { readonly type: 'dropped'; readonly id: number; readonly count: number }
  | { readonly type: 'comment' | 'silence' | 'note' | 'warn'; readonly text: string; readonly isInTrace?: boolean }
  | { readonly type: 'error'; readonly message: string; readonly exitCode: number }
  | { readonly type: 'ready' | 'done' };

const EVENT = -1;
const PREFIX_BYTES = 8;
const FRAME_HEADER_BYTES = PREFIX_BYTES + 16;

function beginRecord(buffer: ChunkBuffer, size: number, id: number): number {
  const at = buffer.reserve(size);
  buffer.view.setUint32(at, size, true);
  buffer.view.setInt32(at + 4, id, true);
  return at;
}

export function putEvent(buffer: ChunkBuffer, event: ChildEvent): void {
  const json = Buffer.from(JSON.stringify(event));
  buffer.put(beginRecord(buffer, PREFIX_BYTES + json.length, EVENT) + PREFIX_BYTES, json, 0, json.length);
}

export function putFrame(buffer: ChunkBuffer, frame: Frame): void {
  const at = beginRecord(buffer, FRAME_HEADER_BYTES + frame.capturedLength, frame.interface.id ?? 0);
  const { view } = buffer;
  view.setUint32(at + 8, frame.seconds, true);
  view.setUint32(at + 12, frame.nanoseconds, true);
  view.setUint32(at + 16, frame.length, true);
  view.setUint32(at + 20, frame.flags, true);
  buffer.put(at + FRAME_HEADER_BYTES, frame.bytes, frame.start, frame.capturedLength);
}

/** How many bytes the window must hold for its next record to be taken. */
export function bytesNeeded({ view, start, end }: ReadWindow): number {
  return end - start < PREFIX_BYTES ? PREFIX_BYTES : view.getUint32(start, true);
}

/** Takes the next record: an event, which is returned, or a frame, which is filled in. */
export function takeRecord(
  window: ReadWindow,
  frame: Frame,
  interfaces: readonly CaptureInterface[],
): ChildEvent | undefined {
  const { bytes, view, start: at } = window;
  const id = view.getInt32(at + 4, true);
  window.start += view.getUint32(at, true);
  if (id === EVENT) return JSON.parse(bytes.toString('utf8', at + PREFIX_BYTES, window.start)) as ChildEvent;
  frame.interface = interfaces[id];
  frame.setBytes(bytes, at + FRAME_HEADER_BYTES, window.start - at - FRAME_HEADER_BYTES);
  frame.seconds = view.getUint32(at + 8, true);
  frame.nanoseconds = view.getUint32(at + 12, true);
  frame.length = view.getUint32(at + 16, true);
  frame.flags = view.getUint32(at + 20, true);
  return undefined;
}
