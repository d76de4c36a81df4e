// A check's results, for people and for CI servers.
import { counted, printable } from '../support/printable.ts';
import type { RuleResult, TraceResult } from './check-trace.ts';

const XML_ENTITIES: Readonly<Record<string, string>> = { '&': '&amp;', '<': '&lt;', '>': '&gt;', '"': '&quot;' };

function failures({ rules }: TraceResult): RuleResult[] {
  return rules.filter(({ holds }) => !holds);
}

function frameLines({ frames, offenders }: RuleResult): string[] {
  const rest = offenders - frames.length;
  return [...frames.map(({ text }) => text), ...(rest > 0 && frames.length > 0 ? [`  and ${rest} more`] : [])];
}

export function textReport(result: TraceResult, onlyFailures: boolean): string {
  const { name, frames, rules, fault } = result;
  const failed = failures(result);
  const lines = (onlyFailures ? failed : rules).flatMap((rule) => [
    `${rule.holds ? 'ok  ' : 'FAIL'}  ${printable(rule.name)}: ${printable(rule.finding)}`,
    ...frameLines(rule).map((line) => `    ${line}`),
  ]);
  if (lines.length === 0) return '';
  const outcome = `${rules.length - failed.length} of ${counted(rules.length, 'rule')} held`;
  const extent = `${fault ? 'only the first ' : ''}${counted(frames, 'frame')}`;
  return `${[...lines, `${name}: ${outcome} on ${extent}`].join('\n')}\n`;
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

function totals(results: readonly TraceResult[]): Record<string, string | number> {
  const errors = results.filter(({ fault }) => fault).length;
  return {
    tests: results.flatMap(({ rules }) => rules).length + errors,
    failures: results.flatMap(failures).length,
    errors,
    time: results.reduce((sum, { seconds }) => sum + seconds, 0).toFixed(3),
  };
}

function testSuite(result: TraceResult, rulesPath: string): string {
  const { name: classname, fault, warning } = result;
  const children = result.rules.map((rule) => {
    const failure = tag('failure', { message: rule.finding }, frameLines(rule).map(xml).join('\n'));
    const attributes = { name: rule.name, classname, file: rulesPath, line: rule.line };
    return tag('testcase', attributes, rule.holds ? undefined : nested([failure], 3));
  });
  if (fault) {
    const error = tag('error', { message: fault });
    children.push(tag('testcase', { name: 'the trace is whole', classname }, nested([error], 3)));
  }
  if (warning) children.push(tag('system-err', {}, xml(warning)));
  return tag('testsuite', { name: classname, ...totals([result]) }, nested(children, 2));
}

/** A suite for each trace, and a case for each rule. */
export function junitReport(results: readonly TraceResult[], rulesPath: string): string {
  const suites = results.map((result) => testSuite(result, rulesPath));
  const root = tag('testsuites', { name: rulesPath, ...totals(results) }, nested(suites, 1));
  return `<?xml version="1.0" encoding="UTF-8"?>\n${root}\n`;
}
