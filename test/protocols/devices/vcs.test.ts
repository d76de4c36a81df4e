import { describe, expect, it } from 'vitest';
import { vcs } from '../../../src/protocols/devices/vcs/vcs.ts';
import { lacks } from '../../support/needs.ts';
import { devcapFields, ROOT } from '../../support/run.ts';
import { tsharkFields } from '../../support/tshark.ts';

const FIXTURE = `${ROOT}test/fixtures/c33aa87/vcs.pcapng`;

describe('a trace of release c33aa87', () => {
  it('keeps its meaning', async () => {
    const fields = [
      'type',
      'rows',
      'cols',
      'cursor.x',
      'cursor.y',
      'whole',
      'last',
      'row',
      'text',
      'attr',
      'attr.length',
    ];
    const frames = await devcapFields(
      FIXTURE,
      fields.map((name) => `vcs.${name}`),
    );
    expect(frames.map((cells) => cells.join('|'))).toEqual([
      '0|3|16|7|0|True|False|0|login:|0x07|16',
      '0|3|16|7|0|True|False|1||0x07|16',
      '0|3|16|7|0|True|True|2||0x07|16',
      '0|3|16|7|1|False|True|1|é 日┌─┐|0x9c,0x07|1,15',
      '1|3|16|4|2|False|True||||',
      '0|3|16|5|2|False|True|2|    é|0x07|16',
      '2|3|16|5|2|False|True||||',
    ]);
  });

  it.skipIf(lacks('tshark'))('has the same values in Wireshark', async () => {
    const names = vcs.fields.map(({ name }) => name);
    const asNumbers = (frames: string[][]) =>
      frames.map((cells) => cells.map((cell) => cell.replaceAll('True', '1').replaceAll('False', '0')));
    const ours = await devcapFields(FIXTURE, names);
    expect(names.filter((_, column) => ours.every((cells) => cells[column] === ''))).toEqual([]);
    expect(asNumbers(await tsharkFields(FIXTURE, names))).toEqual(asNumbers(ours));
  });
});
