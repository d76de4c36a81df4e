// A filter as far as the headers of a plain frame can answer it.
import { type Prefilter, Verdict } from '../../capfile/frame-skipper.ts';
import { isLayerField, ownersOf } from '../../dissection/catalogue.ts';
import type { Planner } from '../../dissection/planner.ts';
import { PROTOCOLS } from '../../protocols/registry.ts';
import { boundOf, checksOf } from '../types/bound.ts';
import { type Check, type FieldOperand, fieldOperands, type Test } from '../types/tree.ts';
import { writeTest } from './compiler.ts';
import { inlinePlaces, type Occurrences, visitPlace } from './fields.ts';
import { ABSENT, HEADERS, locateHeaders, VARIABLES, WORKED_OUT } from './plain-frame.ts';
import { type Code, Script } from './script.ts';

function headersWith({ field }: FieldOperand): Code[] {
  return ownersOf(field).flatMap((id) => HEADERS.get(PROTOCOLS[id]) ?? []);
}

function isReadable(operand: FieldOperand, check: Check): boolean {
  if (operand.reference || operand.layers) return false;
  const onlyExists = isLayerField(operand.field) && check.operand === operand && check.predicate.kind === 'exists';
  const isWorkedOut = WORKED_OUT.has(operand.field.name) && !operand.raw;
  return onlyExists || isWorkedOut || inlinePlaces(operand) !== undefined || headersWith(operand).length === 0;
}

const isKnown = (check: Check): boolean => fieldOperands(check).every((operand) => isReadable(operand, check));

function inHeaders(script: Script): Occurrences {
  return (operand, visit) => {
    const workedOut = WORKED_OUT.get(operand.field.name);
    if (workedOut) {
      const value = script.name('v');
      return `const ${value} = ${workedOut};\nif (${value} >= 0) {\n${visit([value])}\n}`;
    }
    const inHeader = (start: Code): Code[] =>
      inlinePlaces(operand)?.map((place) =>
        visitPlace(script, operand.type, 'bytes', `(${start} + ${place.offset})`, place, visit, 'view'),
      ) ?? [visit(['bytes', start, start])];
    return headersWith(operand)
      .map((start) => `if (${start} !== ${ABSENT}) {\n${inHeader(start).join('\n')}\n}`)
      .join('\n');
  };
}

/** It settles only frames whose decoding would change no state. Nothing if it could rule none out. */
export function compilePrefilter(test: Test, planner: Planner): Prefilter | undefined {
  const script = new Script(VARIABLES);
  const locate = locateHeaders(script, planner);
  const bound = locate && boundOf(test, true, isKnown);
  if (!bound) return undefined;
  const mayPass = writeTest(script, bound, inHeaders(script));
  const passes = checksOf(test).every(isKnown) ? Verdict.passes : Verdict.open;
  const judge = `judged: {\n${locate}\nverdict = ${mayPass} ? ${passes} : ${Verdict.fails};\n}`;
  return (parameters, body) => script.finish(body(judge), parameters);
}
