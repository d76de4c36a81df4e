import { expect, it } from 'vitest';
import { allFields, readInLayer } from '../../src/dissection/catalogue.ts';
import { Pass } from '../../src/offline/pass.ts';
import { Entries, layerReader, NO_PLACE } from '../../src/print/layer-values.ts';
import type { Field } from '../../src/protocols/kit/field.ts';
import { asciiText } from '../../src/protocols/kit/text.ts';
import { PROTOCOLS } from '../../src/protocols/registry.ts';
import { DEVCAP, run } from '../support/run.ts';
import { print } from './print.ts';

const inPlace = ({ type }: Field, bytes: Uint8Array, start: number, end: number) =>
  type === 'string' ? asciiText(bytes, start, end) : bytes.subarray(start, end);

it.each(['veth-emu', 'mouse-emu', 'tty-emu', 'dev-emu'])(
  'reads all the fields of %s at once as it does one by one',
  async (source) => {
    const { bytes } = await run(DEVCAP, ['capture', source, '--seed', '1', '--speed', '0', '-c', '120', '-w', '-']);
    const [together, apart]: string[][] = [[], []];
    const entries = new Entries<Field>();
    const readers: ReturnType<typeof layerReader>[] = [];
    const pass = new Pass([bytes], [], { fields: allFields() });
    const { packet } = pass.dissector;
    const visit = pass.everyFrame(() => {
      for (const layer of packet.layers.slice(0, packet.depth)) {
        const { fields } = PROTOCOLS[layer.protocol];
        readers[layer.protocol] ??= layerReader(fields, { entries, styleOf: (field) => field });
        entries.count = 0;
        readers[layer.protocol](layer);
        for (const { style, value, at, start, end } of entries.all.slice(0, entries.count)) {
          together.push(`${style.name} ${value ?? inPlace(style, layer.bytes, start, end)} ${at}`);
        }
        for (const field of fields) {
          readInLayer(field, layer, { add: (value, at = NO_PLACE) => apart.push(`${field.name} ${value} ${at}`) });
        }
      }
      return true;
    });
    while (await pass.readBatch(visit));
    expect(apart.length).toBeGreaterThan(1000);
    expect(together.sort()).toEqual(apart.sort());
    expect(JSON.parse(await print({ kind: 'json', fields: [] }, bytes))).toHaveLength(120);
    expect(
      (await print({ kind: 'views', summary: false, tree: true, bytes: true }, bytes)).match(/^Frame \d+/gm),
    ).toHaveLength(120);
  },
);
