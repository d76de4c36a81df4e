import type { Check, Test } from './tree.ts';

/**
 * A test that reads only the known checks, and has the value `hoped` wherever `test` can have it, whatever the other
 * checks give. Nothing where that is everywhere.
 */
export function boundOf(
  test: Test,
  hoped: boolean,
  isKnown: (check: Check, hoped: boolean) => boolean,
): Test | undefined {
  if (test.kind === 'check') return isKnown(test, hoped) ? test : undefined;
  if (test.kind === 'not') {
    const operand = boundOf(test.operand, !hoped, isKnown);
    return operand && { kind: 'not', operand };
  }
  if (test.operator === '^^') return checksOf(test).every((check) => isKnown(check, true)) ? test : undefined;
  const operands = test.operands.flatMap((operand) => boundOf(operand, hoped, isKnown) ?? []);
  const needed = (test.operator === '&&') === hoped ? 1 : test.operands.length;
  return operands.length >= needed ? { ...test, operands } : undefined;
}

export function checksOf(test: Test): Check[] {
  return test.kind === 'check'
    ? [test]
    : test.kind === 'not'
      ? checksOf(test.operand)
      : test.operands.flatMap(checksOf);
}
