import type { Value } from '../../protocols/kit/field.ts';
import type { Packet } from '../../protocols/kit/packet.ts';
import type { Check, Interval, Operand, Test } from '../types/tree.ts';
import {
  comparison,
  constantComparison,
  constantContainment,
  constantMembership,
  containment,
  notEmpty,
  notZero,
} from './conditions.ts';
import { eachInList, inLayers, type Occurrences } from './fields.ts';
import { type Collected, OperandWriter } from './operands.ts';
import { type Code, type Held, Script } from './script.ts';

/** Writes one check as the body of a function that returns as soon as a value settles it. */
class CheckWriter {
  /** The varying operands that each value is tested against. */
  private readonly collected = new Map<Operand, Collected>();

  constructor(
    private readonly script: Script,
    private readonly operands: OperandWriter,
    private readonly check: Check,
  ) {}

  write(): Code {
    const { operand, predicate, quantifier } = this.check;
    const all = quantifier === 'all';
    const loop = this.operands.each(operand, (value) => this.judge(value), all ? 'present = true;' : '');
    const fills = [...this.collected.values()].map(({ fill }) => fill).join('\n');
    if (!all) return `${fills}\n${loop}\nreturn false;`;
    const right = 'right' in predicate ? this.collected.get(predicate.right) : undefined;
    return `let present = false;\n${fills}\n${loop}\nreturn present${right ? ` && ${right.list}.present` : ''};`;
  }

  private list(operand: Operand): Code {
    const collected = this.collected.get(operand) ?? this.operands.collect(operand);
    this.collected.set(operand, collected);
    return collected.list;
  }

  private settle(condition: Code): Code {
    return this.check.quantifier === 'any' ? `if (${condition}) return true;` : `if (!(${condition})) return false;`;
  }

  private againstEach(right: Operand, condition: (other: Held) => Code): Code {
    const visit = (other: Held): Code => this.settle(condition(other));
    // A test of all values must know whether `right` is present even when there is no value to test against it.
    if (this.check.quantifier === 'all') return eachInList(this.script, this.list(right), right.type, visit);
    return this.operands.each(right, visit);
  }

  private judge(value: Held): Code {
    const { script } = this;
    const { predicate } = this.check;
    const { type } = this.check.operand;
    switch (predicate.kind) {
      case 'exists':
        return 'return true;';
      case 'not-empty':
        return this.settle(notEmpty(value));
      case 'not-zero':
        return this.settle(notZero(script, type, value));
      case 'compare': {
        const { order, right } = predicate;
        if (right.kind === 'constant') return this.settle(constantComparison(script, type, value, order, right.value));
        return this.againstEach(right, (other) => comparison(script, type, value, order, other));
      }
      case 'contains': {
        const { right } = predicate;
        if (right.kind === 'constant') return this.settle(constantContainment(script, value, right));
        return this.againstEach(right, (other) => containment(script, value, other));
      }
      case 'matches': {
        const regex = script.constant(predicate.regex);
        // In Wireshark, no bytes match no pattern, though an empty string can.
        return this.settle(
          value.length === 3
            ? `${notEmpty(value)} && ${regex}.test(${value.join(', ')})`
            : `${regex}.testText(${value[0]})`,
        );
      }
      case 'in':
        return this.settle(`${predicate.negated ? '!' : ''}(${this.membership(value, predicate.intervals)})`);
    }
  }

  private membership(value: Held, intervals: readonly Interval[]): Code {
    const fixed: [Value, Value][] = [];
    const varying: Code[] = [];
    const some = (bound: Operand, signs: Code): Code =>
      `${this.list(bound)}.some(${this.operands.stored(value)}, ${signs})`;
    for (const { low, high = low } of intervals) {
      if (low.kind === 'constant' && high.kind === 'constant') fixed.push([low.value, high.value]);
      else varying.push(low === high ? some(low, '0, 0') : `${some(low, '-1, 0')} && ${some(high, '0, 1')}`);
    }
    return [...constantMembership(this.script, this.check.operand.type, value, fixed), ...varying].join(' || ');
  }
}

/** An expression for a checked filter. `reference` finds fields in the reference frame. */
export function writeTest(script: Script, test: Test, occurrences: Occurrences, reference?: Occurrences): Code {
  if (test.kind === 'check') {
    const operands = new OperandWriter(script, occurrences, reference, test.span);
    return script.define(new CheckWriter(script, operands, test).write());
  }
  if (test.kind === 'not') return `!${writeTest(script, test.operand, occurrences, reference)}`;
  const operands = test.operands.map((operand) => writeTest(script, operand, occurrences, reference));
  return test.operator === '^^' ? `((${operands.join(' ^ ')}) === 1)` : `(${operands.join(` ${test.operator} `)})`;
}

/** Compiles a checked filter into a test of whichever frame `packet` holds. `failed` answers for a test that throws. */
export function compile(
  test: Test,
  packet: Packet,
  reference: Packet | undefined,
  failed: (error: unknown) => boolean,
): () => boolean {
  const script = new Script();
  const expression = writeTest(script, test, inLayers(script, packet), reference && inLayers(script, reference));
  return script.finish(`try { return ${expression}; } catch (error) { return ${script.call(failed, 'error')}; }`);
}
