// Printers of chosen fields are compiled, as filters are, so that each field is read and written in line.

import type { Dissector } from '../dissection/dissector.ts';
import { eachLayer, inLayers } from '../filter/code/fields.ts';
import type { Code, Held, Script } from '../filter/code/script.ts';
import { typeOfField } from '../filter/types/type.ts';
import type { Escaping, TextWriter } from '../support/text-writer.ts';
import { Phrase, written } from '../support/text-writer.ts';
import type { Cell } from './cells.ts';
import { timeWriter } from './time-text.ts';
import { type ValueWriter, valueWriter } from './value-text.ts';

export interface CellStyle {
  /** What stands before the first value of a cell that has any, between its values, and after the last. */
  readonly before: string;
  readonly between: string;
  readonly after: string;
  readonly occurrence: 'first' | 'last' | 'all';
  /** For text. Numbers and addresses go through it too if `escapesAll`. */
  readonly escaping: Escaping;
  readonly escapesAll?: boolean;
}

export class CellCompiler {
  readonly out: Code;

  constructor(
    private readonly script: Script,
    private readonly dissector: Dissector,
    out: TextWriter,
    private readonly hasNanoseconds?: boolean,
  ) {
    this.out = script.constant(out);
  }

  /** A statement that writes constant text. */
  put(text: string): Code {
    const phrase = new Phrase(text);
    if (phrase.length === 1) return `${this.out}.byte(${text.charCodeAt(0)});`;
    return text === '' ? '' : `${this.out}.phrase(${this.script.constant(phrase)});`;
  }

  /** An expression that writes the cell, and gives the number of its values. */
  cell(cell: Cell, style: CellStyle): Code {
    const { out } = this;
    const [before, between, after] = [style.before, style.between, style.after].map((text) => this.put(text));
    const again = { first: `${after} return 1;`, last: `${out}.length = start;`, all: between }[style.occurrence];
    const lead = `if (count++ === 0) { ${before} start = ${out}.length; } else { ${again} }`;
    const loop = this.eachValue(cell, style, (write) => `${lead}\n${write}`);
    return this.script.define(`let count = 0, start = 0;\n${loop}\nif (count > 0) { ${after} }\nreturn count;`);
  }

  private eachValue(cell: Cell, { escaping, escapesAll }: CellStyle, visit: (write: Code) => Code): Code {
    const { script, dissector, out } = this;
    const { field } = cell;
    if (!field) {
      const texts = script.call(cell.texts(dissector, this.hasNanoseconds));
      return `for (const text of ${texts}) {\n${visit(`${out}.text(text, ${script.constant(escaping)});`)}\n}`;
    }
    if ('read' in field && field.time && !escapesAll) {
      const { time } = field;
      const write = visit(`${script.call(timeWriter(field), out, 'time')};`);
      const inLayer = (layer: Code): Code => `const time = ${script.call(time, layer)};\nif (time) {\n${write}\n}`;
      return eachLayer(script, dissector.packet, { field }, inLayer);
    }
    const plain = valueWriter(field, escaping);
    const escaped: ValueWriter = (to, ...value) => to.text(written(plain, ...value), escaping);
    const write = escapesAll && field.type !== 'string' ? escaped : plain;
    const operand = { kind: 'field', type: typeOfField(field.type), field, raw: false, reference: false } as const;
    return inLayers(script, dissector.packet)(operand, (value: Held) => visit(`${script.call(write, out, value)};`));
  }
}
