import { Refusal, type Span } from '../error.ts';

export interface Regex {
  test(bytes: Uint8Array, start: number, end: number): boolean;
  testText(text: string): boolean;
}

export function compileRegex(pattern: Buffer, span: Span): Regex {
  try {
    const regex = new RegExp(pattern.toString('latin1'), 'i');
    return {
      test: (bytes, start, end) => regex.test(Buffer.from(bytes.subarray(start, end)).toString('latin1')),
      testText: (text) => regex.test(Buffer.from(text).toString('latin1')),
    };
  } catch {
    throw new Refusal(span, 'this regular expression is not supported');
  }
}
