// Records of the bytes that a read or a write moved, for the sources that see a device as two streams.
import type { Call } from './call.ts';
import type { RecordWriter } from './ring.ts';

/** Such a record holds a pid, then the data. */
export const PID_BYTES = 4;
const MAX_DATA_BYTES = 1 << 16;

/** At a transfer's exit. Bytes that cannot be seen are counted as lost. */
export function recordData(writer: RecordWriter<never>, kind: number, call: Call): void {
  const isRead = call.op === 'read';
  for (let done = 0; done < call.result; done += MAX_DATA_BYTES) {
    const wanted = Math.min(call.result - done, MAX_DATA_BYTES);
    const at = writer.reserve(PID_BYTES + wanted, wanted, isRead);
    if (at < 0) continue;
    writer.bytes.writeUInt32LE(call.thread.pid, at);
    const copied = call.copyData(writer.bytes, at + PID_BYTES, wanted, done);
    if (copied > 0) writer.commit(kind, call.left, PID_BYTES + copied);
    if (copied < wanted) writer.lose(wanted - copied, isRead);
  }
}
