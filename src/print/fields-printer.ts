// `-T fields`.
import { Script } from '../filter/code/script.ts';
import { printable } from '../support/printable.ts';
import { Escaping } from '../support/text-writer.ts';
import { CellCompiler, type CellStyle } from './cell-code.ts';
import type { Cell } from './cells.ts';
import type { FieldStyle } from './field-style.ts';
import { needsOf, type Printer } from './printer.ts';

const ESCAPES: Readonly<Record<string, string>> = {
  '\x07': '\\a',
  '\b': '\\b',
  '\t': '\\t',
  '\n': '\\n',
  '\v': '\\v',
  '\f': '\\f',
  '\r': '\\r',
  '\\': '\\\\',
};
const ESCAPED = /[\cG-\r\\]/g;
/** A separator or a quote that could be part of a number, an address or a time. */
const IN_PLAIN_VALUES = /[\w.:+<> -]/;

/** tshark passes other controls through, ESC among them. So do we, except to a terminal. */
function fieldsStyle(style: FieldStyle, toTerminal: boolean): CellStyle {
  const { aggregator, occurrence, quote, separator } = style;
  const delimited = (text: string): string =>
    quote ? text.replaceAll(quote, quote + quote) : text.replaceAll(separator, () => `\\${separator}`);
  const escaping = new Escaping(
    (text) => {
      const escaped = style.escape ? text.replace(ESCAPED, (character) => ESCAPES[character]) : text;
      return delimited(toTerminal ? printable(escaped) : escaped);
    },
    `\\${quote || separator}`,
    separator.length > 1,
  );
  const escapesAll = !quote && IN_PLAIN_VALUES.test(separator);
  return { before: quote, between: delimited(aggregator), after: quote, occurrence, escaping, escapesAll };
}

export function fieldsPrinter(cells: readonly Cell[], style: FieldStyle, toTerminal: boolean): Printer {
  const header = `${cells.map(({ name }) => name).join(style.separator)}\n`;
  const cellStyle = fieldsStyle(style, toTerminal);
  return {
    needs: needsOf(cells),
    namedFields: needsOf(cells).fields,
    start(dissector, out, hasNanoseconds) {
      const script = new Script();
      const compiler = new CellCompiler(script, dissector, out, hasNanoseconds);
      const row = cells
        .map((cell) => `${compiler.cell(cell, cellStyle)};`)
        .join(`\n${compiler.put(style.separator)}\n`);
      out.text((style.bom ? '\ufeff' : '') + (style.header ? header : ''));
      return { frame: script.finish<() => void>(`${row}\n${compiler.put('\n')}`) };
    },
  };
}
