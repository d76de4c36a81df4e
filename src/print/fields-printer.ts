import type { Dissector } from '../protocols/kit/dissector.ts';
import { printable } from '../support/printable.ts';
import { type Cell, needsOf } from './cells.ts';
import type { FieldStyle } from './field-style.ts';
import type { Printer } from './printer.ts';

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

function escaped(text: string): string {
  return text.replace(ESCAPED, (character) => ESCAPES[character]);
}

/** tshark passes other controls through, ESC among them. So do we, except to a terminal. */
function cellPrinter(cell: Cell, style: FieldStyle, toTerminal: boolean): (dissector: Dissector) => string {
  const { aggregator, occurrence, quote } = style;
  const isFreeText = cell.field === undefined || cell.field.type === 'string';
  return (dissector) => {
    const texts = cell.texts(dissector);
    if (texts.length === 0) return '';
    let text = texts[occurrence === 'last' ? texts.length - 1 : 0];
    if (occurrence === 'all') for (let index = 1; index < texts.length; index++) text += aggregator + texts[index];
    if (isFreeText && style.escape) text = escaped(text);
    if (isFreeText && toTerminal) text = printable(text);
    return quote === '' ? text : quote + text.replaceAll(quote, quote + quote) + quote;
  };
}

/** `-T fields`. */
export function fieldsPrinter(cells: readonly Cell[], style: FieldStyle, toTerminal: boolean): Printer {
  const printers = cells.map((cell) => cellPrinter(cell, style, toTerminal));
  const header = `${cells.map(({ name }) => name).join(style.separator)}\n`;
  return {
    needs: needsOf(cells),
    begin: () => (style.bom ? '\ufeff' : '') + (style.header ? header : ''),
    frame: (dissector) => {
      let line = printers[0](dissector);
      for (let index = 1; index < printers.length; index++) line += style.separator + printers[index](dissector);
      return `${line}\n`;
    },
    end: () => '',
  };
}
