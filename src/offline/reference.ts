import type { TraceInput } from '../capfile/byte-source.ts';
import type { Settings } from '../dissection/settings.ts';
import type { Filter } from '../filter/filter.ts';
import type { Packet } from '../protocols/kit/packet.ts';
import { UsageError } from '../support/errors.ts';
import { counted } from '../support/printable.ts';
import { isRereadable } from './inputs.ts';
import { Pass, type PassNeeds } from './pass.ts';

/** The frame that the filters' field references read, dissected in a pass of its own up to that frame. */
export async function readReference(
  inputs: readonly TraceInput[],
  filters: readonly Filter[],
  number: number | undefined,
  warn: (message: string) => void,
  settings?: Settings,
  copies?: PassNeeds['copies'],
): Promise<Packet | undefined> {
  if (number === undefined) {
    const [field] = filters.flatMap((filter) => filter.references);
    if (field) warn(`no frame is selected, so the reference to ${field.name} has no value; give --reference-frame N`);
    return undefined;
  }
  if (!inputs.every(isRereadable)) {
    throw new UsageError('a reference frame needs the trace to be read twice, which a pipe cannot be; name a file');
  }
  const pass = new Pass(inputs, [], { fields: filters.flatMap((filter) => filter.references), settings, copies });
  const { reader, dissector } = pass;
  const { frame } = reader;
  const visit = pass.selecting([], undefined, () => frame.number < number);
  while (frame.number < number && (await pass.readBatch(visit)));
  reader.close();
  if (frame.number === number) return dissector.packet;
  throw (
    reader.fault ??
    new UsageError(`there is no frame ${number} to refer to; the trace has ${counted(frame.number, 'frame')}`)
  );
}
