import fc from 'fast-check';
import { expect, it } from 'vitest';
import { splitTime, writeSeconds } from '../../src/print/time-text.ts';
import { formatIpv6, writeIpv4 } from '../../src/protocols/kit/addresses.ts';
import { printable } from '../../src/support/printable.ts';
import { Phrase, PRINTABLE, written } from '../../src/support/text-writer.ts';

const anyText = fc.string({ unit: 'binary', maxLength: 200 });

it('writes numbers as JavaScript does', () => {
  const edges = [
    0,
    9,
    10,
    9999,
    10_000,
    1e8 - 1,
    1e8,
    2 ** 31,
    2 ** 32 - 1,
    2 ** 32,
    10 ** 15,
    Number.MAX_SAFE_INTEGER,
  ];
  const same = (number: number) => {
    expect(written((out) => out.int(number))).toBe(String(number));
    expect(written((out) => out.hex(number >>> 0, 4))).toBe((number >>> 0).toString(16).padStart(4, '0'));
  };
  fc.assert(fc.property(fc.oneof(fc.maxSafeInteger(), fc.integer()), same), { examples: edges.map((edge) => [edge]) });
  for (let number = 0; number < 10_000; number++) same(number);
});

it('writes every octet of an IPv4 address', () => {
  for (let octet = 0; octet < 256; octet++)
    expect(written(writeIpv4, (octet << 24) | (255 - octet))).toBe(`${octet}.0.0.${255 - octet}`);
});

it('writes a time of either sign with its decimals cut', () => {
  const times = fc.bigInt(-(10n ** 22n), 10n ** 22n);
  fc.assert(
    fc.property(times, fc.nat(9), (time, decimals) => {
      const digits = String(time < 0n ? -time : time).padStart(10, '0');
      const whole = `${time < 0n ? '-' : ''}${digits.slice(0, -9)}`;
      const expected = decimals > 0 ? `${whole}.${digits.slice(-9).slice(0, decimals)}` : whole;
      expect(written(writeSeconds, splitTime(time), decimals)).toBe(expected);
    }),
    { examples: [0n, -1n, -1_000_000_000n, 999_999_999n].map((time) => [time, 9]) },
  );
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
