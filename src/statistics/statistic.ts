// What all statistics share. Each is a printer that writes nothing until its end.

import { readInLayer } from '../dissection/catalogue.ts';
import { compileFilter, type Macros } from '../filter/filter.ts';
import { requireField } from '../print/field-names.ts';
import type { Printer, Printing } from '../print/printer.ts';
import type { TimeStyle } from '../print/time-style.ts';
import type { Field, Value, Values } from '../protocols/kit/field.ts';
import type { Layer, Packet } from '../protocols/kit/packet.ts';
import { PROTOCOLS } from '../protocols/registry.ts';
import { UnsupportedError, UsageError } from '../support/errors.ts';
import { printable } from '../support/printable.ts';
import type { TextWriter } from '../support/text-writer.ts';

/** One `-z`. */
export class Request {
  constructor(
    private readonly whole: string,
    /** The words after the statistic's name. A filter that has commas is several. */
    readonly words: readonly string[],
    readonly macros: Macros | undefined,
    readonly time: TimeStyle,
  ) {}

  refuse(why: string): never {
    throw new UsageError(`-z ${printable(this.whole)}: ${why}`);
  }

  /** For a form that tshark may have. */
  lack(why: string): never {
    throw new UnsupportedError(`-z ${printable(this.whole)}: ${why}`, `the statistic ${printable(this.whole)}`);
  }
}

export type Statistic = (request: Request) => Printer;

/** A statistic of the frames that pass a filter, which may be blank. */
export function ofFrames(
  filterText: string,
  macros: Macros | undefined,
  fields: readonly Field[],
  start: (packet: Packet, out: TextWriter) => Required<Printing> & { passedOver?(): void },
): Printer {
  const filter = compileFilter(filterText, macros);
  return {
    needs: { fields: [...fields, ...filter.fields] },
    namedFields: filter.fields,
    questions: [{ filters: [filter], shown: fields }],
    start({ packet }, out) {
      const passes = filter.bind(packet);
      const { frame, end, passedOver } = start(packet, out);
      return { frame: () => void (passes() ? frame() : passedOver?.()), end };
    },
  };
}

/** Reads a field's first value in one layer. */
export class FirstValue<Read extends Value = number> implements Values {
  readonly field: Field;
  private value: Value | undefined;

  constructor(name: string) {
    this.field = requireField(name);
  }

  add(value: Value): void {
    this.value ??= value;
  }

  in(layer: Layer): Read | undefined {
    this.value = undefined;
    readInLayer(this.field, layer, this);
    return this.value as Read | undefined;
  }
}

export function protocolId(name: string): number {
  return PROTOCOLS.findIndex((protocol) => protocol.name === name);
}

const QUOTES = PROTOCOLS.map(({ quotes }) => quotes === true);

/** How many layers are the frame's own. Those of a packet that an ICMP error quotes were no traffic. */
export function ownDepth({ layers, depth }: Packet): number {
  for (let index = 0; index < depth; index++) if (QUOTES[layers[index].protocol]) return index + 1;
  return depth;
}

export function eachLayer(packet: Packet, id: number, visit: (layer: Layer) => void): void {
  const depth = ownDepth(packet);
  for (let index = 0; index < depth; index++) if (packet.layers[index].protocol === id) visit(packet.layers[index]);
}

export function writeLines(out: TextWriter, lines: Iterable<string>): void {
  for (const line of lines) {
    out.text(`${line}\n`);
    out.spill();
  }
}

export const rightIn = (width: number, value: string | number): string => String(value).padStart(width);
