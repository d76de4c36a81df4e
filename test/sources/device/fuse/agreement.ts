import { expect } from 'vitest';
import { fuse } from '../../../../src/protocols/devices/fuse/fuse.ts';
import { DEVCAP, fieldArgs, output, rows } from '../../../support/run.ts';
import { tshark } from '../../../support/tshark.ts';

/** tshark 4.0 prints booleans as numbers. */
const named = (names: string[], rows: string[][]) =>
  rows.map((row) =>
    row.flatMap((cell, index) =>
      cell ? [`${names[index]}=${cell.replace(/True/g, '1').replace(/False/g, '0')}`] : [],
    ),
  );

export async function expectFuseLuaToAgree(trace: string) {
  const names = fuse.fields.map(({ name }) => name);
  const args = ['-r', trace, '-2', ...fieldArgs([...names, '_ws.col.Source', '_ws.col.Destination'])];
  const [ours, theirs] = (await Promise.all([output(DEVCAP, ['filter', ...args]), tshark(...args)])).map(rows);
  expect(named(names, theirs)).toEqual(named(names, ours));
}
