import { expect } from 'vitest';
import { fuse } from '../../../../src/protocols/devices/fuse/fuse.ts';
import { devcapFields } from '../../../support/run.ts';
import { tsharkFields } from '../../../support/tshark.ts';

/** tshark 4.0 prints booleans as numbers. */
const named = (names: string[], rows: string[][]) =>
  rows.map((row) =>
    row.flatMap((cell, index) =>
      cell ? [`${names[index]}=${cell.replace(/True/g, '1').replace(/False/g, '0')}`] : [],
    ),
  );

export async function expectFuseLuaToAgree(trace: string) {
  const names = fuse.fields.map(({ name }) => name);
  const [ours, theirs] = await Promise.all([devcapFields(trace, names), tsharkFields(trace, names)]);
  expect(named(names, theirs)).toEqual(named(names, ours));
}
