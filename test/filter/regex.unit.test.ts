import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { linearMatcher } from '../../src/filter/regex/linear.ts';
import { parsePattern } from '../../src/filter/regex/parser.ts';
import { Regex } from '../../src/filter/regex/regex.ts';

const compile = (pattern: string) => new Regex(Buffer.from(pattern), { start: 0, end: 0 });

/** The subject lies between letters, which the matcher must not see. */
function matches(regex: Regex, subject: string) {
  return regex.test(Buffer.from(`a${subject}a`, 'latin1'), 1, 1 + subject.length);
}

/** re2js may take a subject that the pattern does not, but only where it says that it is not exact. */
function expectSameInLinearTime(pattern: string, subject: string, isMatch: boolean) {
  const linear = linearMatcher(parsePattern(Buffer.from(pattern)));
  if (!/\(\*[A-Z:]/.test(pattern)) expect(linear).toBeDefined();
  if (linear && (isMatch || linear.isExact))
    expect(linear.test(Buffer.from(subject, 'latin1'), 0, subject.length)).toBe(isMatch);
}

describe('a pattern matches its first subject and not its second, as in PCRE2', () => {
  it.each([
    ['GET', 'a get', 'ge'],
    ['(?-i)a(?i:b)c', 'aBc', 'aBC'],
    ['(a(?-i)b|c)d', 'AbD', 'Cd'],
    [String.raw`\xe9`, '\u00e9', '\u00c9'],
    ['a.c', 'a\rc', 'a\nc'],
    [String.raw`(?s)a.\N`, 'a\nc', 'a\n\n'],
    ['a$', 'a\n', 'a\n\n'],
    [String.raw`a\Z`, 'a\n', 'a\r\n'],
    [String.raw`\Aa\z`, 'a', 'a\n'],
    ['(?m)^b$', 'a\nb\nc', 'a\rb'],
    [String.raw`(?m)\n^`, '\na', 'a\n'],
    ['(*ANYCRLF)(?m)a$', 'a\r\nb', 'ab'],
    ['(*CRLF)a.b', 'a\nb', 'a\r\nb'],
    [String.raw`^\R{2}$`, '\r\n\u0085', '\r\n'],
    [String.raw`^\h\v\s$`, '\u00a0\f\u000b', '\t\n\u00a0'],
    [String.raw`\bb\B`, 'a bc', 'abc b'],
    ['[[:<:]]b[[:>:]]', 'a b', 'ab'],
    ['^[[:upper:]][[:^digit:]]$', 'ab', 'a1'],
    [String.raw`^[]\d-][^]a]$`, '-b', ']A'],
    [String.raw`^[\Qa-c\E\b]+$`, 'a-\b', 'b'],
    [String.raw`\Q.*\E+`, '.**', 'ab'],
    [String.raw`^\101\o{102}\x43\x{44}\cA\e$`, 'ABCD\u0001\u001b', 'ABCD'],
    [String.raw`^\p{L}\P{N}\p{^Greek}$`, '\u00e9a1', '\u00e91a'],
    [String.raw`(?x) a \  b # comment`, 'a b', 'ab'],
    ['(?xx)^[a b]$', 'a', ' '],
    ['a(?#note)+b', 'aab', 'b'],
    ['^a{2}b{,1}c{2,}$', 'aaccc', 'aabbcc'],
    ['a{x}', 'a{x}', 'a'],
    ['^(?:ab){2,3}$', 'ababab', 'abababab'],
    ['^(?:a*)*b', 'aab', 'aac'],
    ['^(?>a+?)b', 'ab', 'aab'],
    ['(?U)^(?>a+)b', 'ab', 'aab'],
    ['^a++[ab]', 'aab', 'aaa'],
    ['^(?:a|ab)*+c', 'aac', 'abc'],
    ['^(?:a|b)*?c', 'abc', 'abd'],
    [String.raw`a.*?b\d`, 'ab b1', 'ab\nb1'],
    [String.raw`\w+@`, 'a b@', 'ab @'],
    ['a(?=b)(?!bc)', 'abd', 'abc'],
    ['(?<=a|bc)(?<!xa)d', 'bcd', 'xad'],
    [String.raw`(?<=\ba{1,3})b`, 'aaab', 'aaaab'],
    ['(*plb:a)b(*negative_lookahead:c)', 'abd', 'abc'],
    [String.raw`^(?*.*(\d))\1`, '1 2', 'a 2'],
    [String.raw`a\Kb`, 'ab', 'b'],
    [String.raw`^(a|b)\1$`, 'aA', 'ab'],
    [String.raw`^(?:(a)|b)\1`, 'aa', 'bb'],
    [String.raw`^(?<x>.)(?P=x)\k<x>\g{-1}$`, 'aaaa', 'aaab'],
    [String.raw`^(?|(a)|(b))\1$`, 'bb', 'ba'],
    [String.raw`(?J)^(?:(?<x>a)|(?<x>b))\k{x}$`, 'bb', 'ba'],
    [String.raw`(?n)^(a)(?<x>b)\1$`, 'abb', 'aba'],
    ['^(<)?a(?(1)>|!)$', '<a>', '<a!'],
    ['^(?(?=a)ab|c)$', 'c', 'ac'],
    ['^(?(?!a)c|ab)$', 'ab', 'a'],
    [String.raw`^(\((?:[^()]|(?1))*\))$`, '(a(b)c)', '(a(b)'],
    [String.raw`^((.)(?1)\2|.?)$`, 'abcba', 'abcab'],
    [String.raw`(?(DEFINE)(?<n>\d\d?))^(?&n)\.(?&n)$`, '1.22', '1.222'],
    ['^(a(?(R1)b|(?1)))$', 'aab', 'ab'],
    ['a(*ACCEPT)b', 'ac', 'c'],
    ['a+(*COMMIT)b', 'xaab', 'aacab'],
    ['aa(*SKIP)(*F)|ab', 'aaab', 'aab'],
    ['a(*:m)a(*SKIP:m)(*F)|ab', 'aab', 'aa'],
    ['a(*PRUNE)b|ac', 'acab', 'ac'],
    ['^(?:a?(*THEN)ab|c)', 'aab', 'ab'],
  ])('%s', (pattern, yes, no) => {
    const regex = compile(pattern);
    expect([matches(regex, yes), matches(regex, no)]).toEqual([true, false]);
    expectSameInLinearTime(pattern, yes, true);
    expectSameInLinearTime(pattern, no, false);
  });
});

it.each([
  ['a)', 'closes nothing'],
  ['[a', 'lacks a "]"'],
  ['[z-a]', 'ends before it starts'],
  [String.raw`[\d-z]`, 'with a class'],
  ['[:alpha:]', 'outside a class'],
  ['[[:word1:]]', 'unknown POSIX class'],
  ['*a', 'nothing to repeat'],
  ['a{3,2}', 'out of order'],
  ['a{70000}', 'above 65535'],
  ['((ab){999}){999}', 'too large'],
  ['a\\', 'ends with a backslash'],
  [String.raw`\y`, 'unknown or malformed escape'],
  [String.raw`\x{100}`, 'more than a byte'],
  [String.raw`\p{Nope}`, 'unknown Unicode property'],
  [String.raw`(a)\2`, 'group 2'],
  ['(?&x)', 'group x'],
  ['(?<x>a)(?<x>b)', 'two groups named x'],
  ['(?<=a+)b', 'lookbehind'],
  ['(a)(?(1)a|b|c)', 'too many branches'],
  ['(?z)', 'unknown or unsupported'],
  ['(*UTF)a', 'not supported'],
])('refuses %s', (pattern, words) => expect(() => compile(pattern)).toThrow(words));

it('stops a recursion without end, and can be used again', () => {
  const regex = compile('^!|(?R)b');
  expect(() => matches(regex, 'ab')).toThrow('without end');
  expect(matches(regex, '!')).toBe(true);
});

it.each(['.*password=', String.raw`\w+@\w+`, '^(a|b)*c', 'a.*?b'])('runs %s over the largest frame', (pattern) => {
  const subject = pattern === 'a.*?b' ? `a${'c'.repeat(262_143)}` : 'a'.repeat(262_144);
  expect(matches(compile(pattern), subject)).toBe(false);
});

it.each([
  ['name.*password', 'name '],
  ['name.*password$', 'name '],
  ['(?m)^.*name.*password$', 'name '],
  ['(a+)+password', 'a'],
  ['(a|aa)*(x.{1,1500}){0,2}password', 'a'],
  ['name.*(?<!x)password', 'name '],
])('answers %s on a long subject that backtracking could not', (pattern, unit) => {
  const regex = compile(pattern);
  const long = unit.repeat(60_000);
  expect(matches(regex, long)).toBe(false);
  if (!pattern.includes('?<')) expect(matches(regex, `${long}\n${unit}password`)).toBe(true);
});

it("agrees with JavaScript's engine on the syntax that they share", () => {
  const { pattern } = fc.letrec<{ pattern: string; item: string }>((tie) => ({
    item: fc.oneof(
      { maxDepth: 2 },
      fc
        .tuple(
          fc.constantFrom('a', 'b', 'C', '.', '[ab]', '[^a]', '\\w'),
          fc.constantFrom('', '', '*', '+', '?', '*?', '+?', '{2}'),
        )
        .map((parts) => parts.join('')),
      fc.constantFrom('^', '$', '\\b'),
      fc
        .tuple(tie('pattern'), tie('pattern'), fc.constantFrom('', '?', '+', '{2}'))
        .map(([a, b, count]) => `(${a}|${b})${count}`),
      fc.tuple(fc.constantFrom('=', '!'), tie('pattern')).map(([sign, body]) => `(?${sign}${body})`),
    ),
    pattern: fc.array(tie('item'), { minLength: 1, maxLength: 3 }).map((items) => items.join('')),
  }));
  const subject = fc.string({ unit: fc.constantFrom(...'aabc '), maxLength: 8 });
  fc.assert(
    fc.property(pattern, subject, (source, text) => {
      const isMatch = new RegExp(source, 'i').test(text);
      expect(matches(compile(source), text)).toBe(isMatch);
      expectSameInLinearTime(source, text, isMatch);
    }),
    { numRuns: 500 },
  );
});
