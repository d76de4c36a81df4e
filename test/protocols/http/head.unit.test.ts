import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Head } from '../../../src/protocols/http/head.ts';

const valueByte = fc.oneof(fc.constantFrom(0, 11, 12, 14, 0x8a, 0x8d), fc.integer({ min: 0x21, max: 0xff }));
const value = fc.array(valueByte, { maxLength: 20 }).map((bytes) => String.fromCharCode(...bytes));

test('finds every header, whatever its bytes, its alignment and its line end', () => {
  const head = new Head();
  const lineEnd = fc.constantFrom('\r\n', '\n', '\r');
  fc.assert(
    fc.property(fc.array(value), lineEnd, fc.nat(3), (values, end, offset) => {
      const lines = ['GET / HTTP/1.1', ...values.map((text) => `hOsT: ${text}`), '', 'body'];
      const bytes = Buffer.from(' '.repeat(offset) + lines.join(end), 'latin1');
      head.read(bytes, offset, bytes.length);
      const hosts = head.headers.slice(0, head.headerCount).filter((header) => head.isNamed(header, 'Host'));
      expect(hosts.map(({ valueStart, valueEnd }) => bytes.toString('latin1', valueStart, valueEnd))).toEqual(values);
      expect(bytes.toString('latin1', head.end)).toBe('body');
    }),
  );
});
