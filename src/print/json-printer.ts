// `-T json`, in tshark's envelope, so that the same jq programs read it.

import type { Dissector } from '../dissection/dissector.ts';
import { Script } from '../filter/code/script.ts';
import { Phrase, type TextWriter } from '../support/text-writer.ts';
import { CellCompiler } from './cell-code.ts';
import type { Cell } from './cells.ts';
import { JSON_STRING, layersWriter, line } from './json-layers.ts';
import { needsOf, type Printer } from './printer.ts';
import { Calendar, NO_DATE } from './time-text.ts';

const COMMA = 0x2c;
const opening = (date: string): Phrase =>
  new Phrase(
    `${line(1)}{${line(2)}"_index": "packets-${date || NO_DATE}",${line(2)}"_score": null,${line(2)}"_source": {${line(3)}"layers": {`,
  );
const AFTER_MEMBERS = new Phrase(line(3));
const AFTER_LAYERS = new Phrase(`}${line(2)}}${line(1)}}`);

/** Gives a function that writes the cells that have a value, each followed by a comma. */
function cellsWriter(
  cells: readonly Cell[],
  dissector: Dissector,
  out: TextWriter,
  hasNanoseconds?: boolean,
): () => void {
  const script = new Script();
  const compiler = new CellCompiler(script, dissector, out, hasNanoseconds);
  const members = [...new Map(cells.map((cell) => [cell.name, cell])).values()].map((cell) =>
    compiler.cell(cell, {
      before: `${line(4)}"${cell.name}": [${line(5)}"`,
      between: `",${line(5)}"`,
      after: `"${line(4)}],`,
      occurrence: 'all',
      escaping: JSON_STRING,
    }),
  );
  return script.finish(members.join(';\n'));
}

/** With no cells, it prints every field of every layer. */
export function jsonPrinter(cells: readonly Cell[]): Printer {
  return {
    needs: cells.length > 0 ? needsOf(cells) : { fields: [], readsAll: true },
    namedFields: needsOf(cells).fields,
    start(dissector, out, hasNanoseconds) {
      const { packet } = dissector;
      const members = cells.length > 0 ? cellsWriter(cells, dissector, out, hasNanoseconds) : layersWriter(packet, out);
      const calendar = new Calendar('local');
      let date = '';
      let before = opening(date);
      let isEmpty = true;
      out.text('[');
      const frame = (): void => {
        if (!isEmpty) out.byte(COMMA);
        isEmpty = false;
        if (calendar.at(packet.frame.seconds).date !== date) {
          date = calendar.date;
          before = opening(date);
        }
        out.phrase(before);
        members();
        if (out.bytes[out.length - 1] === COMMA) {
          out.length--;
          out.phrase(AFTER_MEMBERS);
        }
        out.phrase(AFTER_LAYERS);
      };
      return { frame, end: () => out.text(isEmpty ? ']\n' : '\n]\n') };
    },
  };
}
