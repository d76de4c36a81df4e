import { Refusal, type Span } from '../error.ts';
import { MAX_VALUES } from '../limits.ts';
import type { Range } from '../syntax/ranges.ts';
import type { Apply, Combination, FieldOperand, Mapping, Operand } from '../types/tree.ts';
import { holdsBytes, type Type } from '../types/type.ts';
import { eachInList, type Occurrences, type Visit } from './fields.ts';
import { copyBytes, ValueList } from './lists.ts';
import type { Code, Held, Script } from './script.ts';

/** A list of an operand's values, and the statement that fills it. */
export interface Collected {
  readonly list: Code;
  readonly fill: Code;
}

/**
 * Writes the loops over an operand's values within one test. Fields, slices and functions nest their loops, with
 * nothing stored; only where two varying operands meet are values collected in a list.
 */
export class OperandWriter {
  constructor(
    private readonly script: Script,
    private readonly occurrences: Occurrences,
    private readonly reference: Occurrences | undefined,
    private readonly span: Span,
  ) {}

  /** Visits each value, and runs the statement `present` at least once if the operand is present. */
  each(operand: Operand, visit: Visit, present: Code = ''): Code {
    const { script } = this;
    switch (operand.kind) {
      case 'constant':
        return `{ ${present} ${visit(script.held(operand.value))} }`;
      case 'field':
        if (operand.reference) return this.eachCollected(this.referenced(operand), operand.type, visit, present);
        return this.occurrences(operand, (value) => `${present} ${visit(value)}`);
      case 'slice':
        return this.each(operand.operand, (bytes) => this.sliced(bytes, operand.range, visit), present);
      case 'map':
        return this.eachMapped(operand, visit, present);
      case 'combine':
        return this.eachCombined(operand, visit, present);
      case 'count': {
        const count = script.name('count');
        return `let ${count} = 0;\n${this.each(operand.operand, () => `${count}++;`)}\n${present} ${visit([count])}`;
      }
      case 'max':
      case 'min': {
        const sign = operand.kind === 'max' ? 1 : -1;
        const extreme = this.newList((list) =>
          operand.operands
            .map((each) => this.each(each, (value) => `${list}.keepExtreme(${this.stored(value)}, ${sign});`))
            .join('\n'),
        );
        return this.eachCollected(extreme, operand.type, visit, present);
      }
    }
  }

  collect(operand: Operand): Collected {
    return this.newList((list) =>
      this.each(operand, (value) => `${list}.add(${this.stored(value)});`, `${list}.present = true;`),
    );
  }

  /** An expression for a value that can be kept. */
  stored(value: Held): Code {
    return value.length === 1 ? value[0] : this.script.call(copyBytes, value);
  }

  private newList(fill: (list: Code) => Code): Collected {
    const list = this.script.constant(new ValueList());
    return { list, fill: `${this.script.define(`${list}.clear();\n${fill(list)}`)};` };
  }

  private eachCollected({ list, fill }: Collected, type: Type, visit: Visit, present: Code): Code {
    return `${fill}\nif (${list}.present) { ${present} }\n${eachInList(this.script, list, type, visit)}`;
  }

  /** The reference frame's values are read once, so its packet can be reused afterwards. */
  private referenced(operand: FieldOperand): Collected {
    const { script, reference } = this;
    const { list, fill } = reference
      ? new OperandWriter(script, reference, undefined, this.span).collect({ ...operand, reference: false })
      : this.newList(() => '');
    script.once(fill);
    return { list, fill: '' };
  }

  /** A range that does not fit gives no bytes, which is still a value. */
  private sliced([bytes, start, end]: Held, range: Range, visit: Visit): Code {
    const [from, to] = [this.script.name('from'), this.script.name('to')];
    const position = (offset: number, past: number): Code => `${offset < 0 ? end : start} + ${offset + past}`;
    const stop = range.length !== undefined ? `${from} + ${range.length}` : position(range.last ?? -1, 1);
    return `let ${from} = ${position(range.start, 0)}, ${to} = ${stop};
      if (${from} < ${start} || ${from} > ${to} || ${to} > ${end}) ${from} = ${to} = ${start};
      ${visit([bytes, from, to])}`;
  }

  private applied(apply: Apply, type: Type, args: readonly Held[], visit: Visit): Code {
    const result = this.script.name('v');
    const body = visit(holdsBytes(type) ? [result, '0', `${result}.length`] : [result]);
    return `const ${result} = ${this.script.call(apply, ...args)};\nif (${result} !== undefined) {\n${body}\n}`;
  }

  private eachMapped({ operand, apply, type, presence }: Mapping, visit: Visit, present: Code): Code {
    const when = (wanted: Mapping['presence']): Code => (presence === wanted ? present : '');
    const visitResult: Visit = (result) => `${when('value')} ${visit(result)}`;
    return `${when('always')}\n${this.each(operand, (value) => this.applied(apply, type, [value], visitResult), when('operand'))}`;
  }

  private eachCombined({ left, right, apply, type }: Combination, visit: Visit, present: Code): Code {
    const { script, span } = this;
    if (right.kind === 'constant') {
      return this.each(left, (value) => this.applied(apply, type, [value, script.held(right.value)], visit), present);
    }
    const overflow = (): never => {
      throw new Refusal(
        span,
        `arithmetic on repeated fields gives more than ${MAX_VALUES} values; pick one with # or max()`,
      );
    };
    const others = this.collect(right);
    const results = this.newList((list) => {
      const keep: Visit = (result) =>
        `if (${list}.count === ${MAX_VALUES}) ${script.call(overflow)};\n${list}.add(${this.stored(result)});`;
      const pair: Visit = (a) =>
        eachInList(script, others.list, right.type, (b) => this.applied(apply, type, [a, b], keep));
      return `${others.fill}\n${this.each(left, pair, `${list}.present = ${others.list}.present;`)}`;
    });
    return this.eachCollected(results, type, visit, present);
  }
}
