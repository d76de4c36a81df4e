// Turns esbuild's chunks into the scripts that src/start/loader.ts loads. Node starts those much sooner than ES modules.
import { transformSync } from 'esbuild';

/**
 * esbuild declares all that a module holds with `var`, which V8 must load and check at each use. A `let` that is never
 * assigned again it compiles in as a constant, which the hot loops need.
 */
export function withConstants(code: string): string {
  return code.replace(/^var /gm, 'let ');
}

const PART = String.raw`"\./([^"]+)\.js"`;

const STATEMENTS: readonly (readonly [RegExp, (whole: string, ...groups: string[]) => string])[] = [
  [new RegExp(`^import ${PART};$`, 'gm'), (_, name) => `loadPart("${name}");`],
  [new RegExp(`\\bloadNow\\(import\\(${PART}\\)\\)`, 'g'), (_, name) => `loadPart("${name}")`],
  [new RegExp(`\\bimport\\(${PART}\\)`, 'g'), (_, name) => `Promise.resolve("${name}").then(loadPart)`],
  [
    new RegExp(`^import (\\{[^}]*\\}) from (?:${PART}|("[^"]+"));$`, 'gm'),
    (_, names, part, builtin) =>
      `const ${names.replaceAll(' as ', ': ')} = ${part ? `loadPart("${part}")` : `require(${builtin})`};`,
  ],
  [/^export (\{[^}]*\});$/gm, (_, names) => `return ${names.replace(/(\S+) as ([^\s,]+)/g, '$2: $1')};`],
];

/** A function expression that runs the chunk and gives its exports. It throws for a statement that it does not know. */
export function partScript(chunk: string): string {
  const body = STATEMENTS.reduce((code, [pattern, rewrite]) => code.replace(pattern, rewrite), withConstants(chunk));
  const { code } = transformSync(`(function (loadPart, require, __filename, __dirname) {\n"use strict";\n${body}\n})`, {
    minifyWhitespace: true,
    legalComments: 'none',
  });
  // ASCII is read without decoding. esbuild has escaped all but the characters in regular expressions.
  return code.replace(/[\u0080-\uffff]/g, (unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, '0')}`);
}
