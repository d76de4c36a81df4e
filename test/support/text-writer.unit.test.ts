import fc from 'fast-check';
import { expect, it } from 'vitest';
import { formatIpv6 } from '../../src/protocols/kit/addresses.ts';
import { printable } from '../../src/support/printable.ts';
import { Phrase, PRINTABLE, written } from '../../src/support/text-writer.ts';

const anyText = fc.string({ unit: 'binary', maxLength: 200 });

it('writes numbers as JavaScript does', () => {
  const edges = [0, 9, 10, 99_999, 100_000, 2 ** 31 - 1, 2 ** 31, 10 ** 15, Number.MAX_SAFE_INTEGER];
  const same = (number: number) => {
    expect(written((out) => out.int(number))).toBe(String(number));
    expect(written((out) => out.hex(number >>> 0, 4))).toBe((number >>> 0).toString(16).padStart(4, '0'));
  };
  fc.assert(fc.property(fc.maxSafeInteger(), same), { examples: edges.map((edge) => [edge]) });
});

it('writes any text whole, as it is or escaped', () => {
  fc.assert(
    fc.property(fc.oneof(anyText, fc.string()), (text) => {
      expect(written((out) => out.text(text))).toBe(text);
      expect(written((out) => out.phrase(new Phrase(text)))).toBe(text);
      expect(written((out) => out.text(text, PRINTABLE))).toBe(printable(text));
    }),
  );
});

it('shortens IPv6 addresses as URLs do', () => {
  const groups = fc.array(fc.constantFrom(0, 0, 0x1f, 0xabcd), { minLength: 8, maxLength: 8 });
  fc.assert(
    fc.property(groups, (parts) => {
      const text = formatIpv6(Uint8Array.from(parts.flatMap((part) => [part >> 8, part])));
      const { hostname } = new URL(`http://[${parts.map((part) => part.toString(16)).join(':')}]`);
      expect(text.includes('.') ? new URL(`http://[${text}]`).hostname : `[${text}]`).toBe(hostname);
    }),
  );
});
