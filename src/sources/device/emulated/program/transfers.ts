// Moves data between a model and a real program's memory.
import { untagged, writeMemory } from '../../../../linux/tracee/memory.ts';
import type { Call } from '../../../../tracer/call.ts';
import { fail, type ProgramMemory } from '../model.ts';
import type { StandIn } from './stand-ins.ts';

/** A longer transfer is a short one. */
const MAX_TRANSFER_BYTES = 64 << 20;

export function programMemory(call: Call): ProgramMemory {
  return {
    read(address, length) {
      const bytes = Buffer.alloc(Math.min(length, MAX_TRANSFER_BYTES));
      return bytes.subarray(0, call.copyMemory(untagged(address), bytes, 0, bytes.length));
    },
    write(address, bytes) {
      if (writeMemory(call.thread.id, untagged(address), bytes, 0, bytes.length) < bytes.length) fail('EFAULT');
    },
  };
}

/** A transfer at an offset leaves the file's position alone. */
export function transfer(call: Call, { file, node: { model } }: StandIn, offset: number | undefined): number {
  const size = Math.min(call.size, call.limit, MAX_TRANSFER_BYTES);
  if (!(call.op === 'read' ? file.reads : file.writes)) fail('EBADF');
  if (offset !== undefined && offset < 0) fail('EINVAL');
  if (offset !== undefined && !model.seek) fail('ESPIPE');
  const before = file.position;
  file.position = offset ?? before;
  try {
    if (call.op === 'read') {
      const bytes = model.read?.(file, size) ?? fail('EINVAL');
      return call.putData(bytes) < bytes.length ? fail('EFAULT') : bytes.length;
    }
    const bytes = Buffer.alloc(size);
    return call.copyData(bytes, 0, size) < size ? fail('EFAULT') : (model.write?.(file, bytes) ?? fail('EINVAL'));
  } finally {
    if (offset !== undefined) file.position = before;
  }
}

export function seek(call: Call, { file, node: { model } }: StandIn): number {
  const position = model.seek?.(file, call.offset ?? 0, call.flags) ?? fail('ESPIPE');
  if (call.syscall !== '_llseek') return position;
  programMemory(call).write(BigInt(call.address), new Uint8Array(BigInt64Array.of(BigInt(position)).buffer));
  return 0;
}
