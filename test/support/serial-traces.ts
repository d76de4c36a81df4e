import { expect } from 'vitest';
import { createEncoder } from '../../src/capfile/encoder.ts';
import { createTraceFile } from '../../src/output/open-output.ts';
import type { Protocol } from '../../src/protocols/kit/protocol.ts';
import { devcapFields } from './run.ts';
import { scratchPath } from './scratch.ts';
import type { MemorySink } from './serial-line.ts';
import { tsharkFields } from './tshark.ts';

/** The sink's frames as a pcapng file. */
function saved({ frames }: MemorySink) {
  const path = scratchPath();
  const file = createTraceFile(path);
  const encoder = createEncoder('pcapng', file.buffer);
  const captureInterface = { ...frames[0].interface, id: 0 };
  encoder.begin([captureInterface]);
  for (const frame of frames) encoder.frame(Object.assign(frame, { interface: captureInterface }));
  void file.close();
  return path;
}

/** Holds every field of the Lua dissector, and its Info column, against devcap's own. Each field must occur. */
export async function expectLuaToAgree({ fields }: Protocol, sink: MemorySink, ownsInfo = true) {
  const [trace, names] = [saved(sink), fields.map(({ name }) => name)];
  const [ours, theirs] = await Promise.all([
    devcapFields(trace, names),
    tsharkFields(trace, [...names, '_ws.expert', '_ws.col.Info']),
  ]);
  // tshark 4.0 prints booleans as numbers. Each version escapes backslashes in its own way.
  const plain = (row: string[]) => row.map((cell) => ({ True: '1', False: '0' })[cell] ?? cell.replace(/\\+/g, '\\'));
  expect(theirs.map((row) => plain(row.slice(0, -1)))).toEqual(ours.map((row) => plain([...row, ''])));
  expect(names.filter((_, column) => ours.every((row) => row[column] === ''))).toEqual([]);
  if (ownsInfo) expect(theirs.map((row) => plain(row.slice(-1)))).toEqual(sink.rows('info').map(plain));
}
