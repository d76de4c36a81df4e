// A check's results, for people and for CI servers.
import { counted, printable } from '../support/printable.ts';
import type { RuleResult, TraceResult } from './check-trace.ts';

const XML_ENTITIES: Readonly<Record<string, string>> = { '&': '&amp;', '<': '&lt;', '>': '&gt;', '"': '&quot;' };

/** With `isStrict`, an unsure rule fails too. */
export function failures({ rules }: Pick<TraceResult, 'rules'>, isStrict: boolean): RuleResult[] {
  return rules.filter(({ holds, unsure }) => !holds || (isStrict && unsure));
}

function findingOf({ finding, blindSpots }: RuleResult): string {
  return blindSpots.length === 0 ? finding : `${finding}, but devcap could not see ${blindSpots.join('; ')}`;
}

function frameLines({ frames, offenders }: RuleResult): string[] {
  const rest = offenders - frames.length;
  return [...frames.map(({ text }) => text), ...(rest > 0 && frames.length > 0 ? [`  and ${rest} more`] : [])];
}

export function textReport(result: TraceResult, onlyFailures: boolean): string {
  const { name, frames, rules, fault } = result;
  const notOk = failures(result, true);
  const unsure = rules.filter((rule) => rule.unsure).length;
  const label = (rule: RuleResult): string => (rule.unsure ? 'unsure' : rule.holds ? 'ok  ' : 'FAIL');
  const lines = (onlyFailures ? notOk : rules).flatMap((rule) => [
    `${label(rule)}  ${printable(rule.name)}: ${printable(findingOf(rule))}`,
    ...frameLines(rule).map((line) => `    ${line}`),
  ]);
  if (lines.length === 0) return '';
  const outcome = `${rules.length - notOk.length} of ${counted(rules.length, 'rule')} held`;
  const extent = `${fault ? 'only the first ' : ''}${counted(frames, 'frame')}`;
  return `${[...lines, `${name}: ${outcome} on ${extent}${unsure ? `, and ${unsure} ${unsure === 1 ? 'is' : 'are'} unsure` : ''}`].join('\n')}\n`;
}

/** XML 1.0 has no way to write most controls, or U+FFFE and U+FFFF. */
function xml(text: string): string {
  return printable(text).replace(/[&<>"\ufffe\uffff]/g, (character) => XML_ENTITIES[character] ?? '\ufffd');
}

function tag(name: string, attributes: Readonly<Record<string, string | number>>, content?: string): string {
  const list = Object.entries(attributes).map(([key, value]) => ` ${key}="${xml(String(value))}"`);
  return `<${name}${list.join('')}${content === undefined ? '/>' : `>${content}</${name}>`}`;
}

function nested(children: readonly string[], depth: number): string {
  return `${children.map((child) => `\n${'  '.repeat(depth)}${child}`).join('')}\n${'  '.repeat(depth - 1)}`;
}

function totals(results: readonly TraceResult[], isStrict: boolean): Record<string, string | number> {
  const errors = results.filter(({ fault }) => fault).length;
  const rules = results.flatMap((result) => result.rules);
  const skipped = isStrict ? 0 : rules.filter(({ unsure }) => unsure).length;
  return {
    tests: rules.length + errors,
    failures: failures({ rules }, isStrict).length,
    errors,
    ...(skipped > 0 && { skipped }),
    time: results.reduce((sum, { seconds }) => sum + seconds, 0).toFixed(3),
  };
}

function testSuite(result: TraceResult, rulesPath: string, isStrict: boolean): string {
  const { name: classname, fault, warnings } = result;
  const children = result.rules.map((rule) => {
    const message = `${rule.unsure ? 'unsure: ' : ''}${findingOf(rule)}`;
    const outcome = tag(
      rule.unsure && !isStrict ? 'skipped' : 'failure',
      { message },
      frameLines(rule).map(xml).join('\n'),
    );
    const attributes = { name: rule.name, classname, file: rulesPath, line: rule.line };
    return tag('testcase', attributes, rule.holds && !rule.unsure ? undefined : nested([outcome], 3));
  });
  if (fault) {
    const error = tag('error', { message: fault });
    children.push(tag('testcase', { name: 'the trace is whole', classname }, nested([error], 3)));
  }
  if (warnings.length > 0) children.push(tag('system-err', {}, warnings.map(xml).join('\n')));
  return tag('testsuite', { name: classname, ...totals([result], isStrict) }, nested(children, 2));
}

/** A suite for each trace, and a case for each rule. */
export function junitReport(results: readonly TraceResult[], rulesPath: string, isStrict: boolean): string {
  const suites = results.map((result) => testSuite(result, rulesPath, isStrict));
  const root = tag('testsuites', { name: rulesPath, ...totals(results, isStrict) }, nested(suites, 1));
  return `<?xml version="1.0" encoding="UTF-8"?>\n${root}\n`;
}
