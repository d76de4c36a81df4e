// Summary lines, trees and hex dumps, in any combination.
import { requireField } from './field-names.ts';
import { dataSourceFields, hexDumper } from './hex-dump.ts';
import type { Printer, ViewsFormat } from './printer.ts';
import { summaryPrinter } from './summary.ts';
import { treeWriter } from './tree.ts';

export function viewsPrinter({ summary, tree, protocols, bytes, time }: ViewsFormat): Printer {
  const namedFields = protocols?.map(requireField);
  const opened = namedFields?.map(({ name }) => name);
  const lines = summaryPrinter(time);
  return {
    needs: { fields: [...lines.needs.fields, ...dataSourceFields()], readsAll: tree, describes: true },
    namedFields,
    start(dissector, out) {
      const { packet } = dissector;
      const blankLine = (): void => out.text('\n');
      const parts = [
        summary && lines.start(dissector, out).frame,
        tree && treeWriter(packet, out, opened),
        bytes && (summary || tree) && blankLine,
        bytes && hexDumper(packet, out),
        blankLine,
      ];
      return {
        frame() {
          for (const part of parts) if (part) part();
        },
      };
    },
  };
}
