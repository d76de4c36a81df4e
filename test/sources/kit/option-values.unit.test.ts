import { describe, expect, it } from 'vitest';
import { readOptions } from '../../../src/sources/kit/options/values.ts';
import { EVERY_TYPE } from '../../support/every-option.ts';

const read = (name: string, ...texts: string[]) =>
  readOptions(
    EVERY_TYPE,
    new Map([
      ['host', ['a']],
      [name, texts],
    ]),
  )[name];

describe('option values', () => {
  it.each([
    ['offset', [], -1],
    ['offset', ['-5'], -5],
    ['offset', ['0x2', '0x2'], 2],
    ['size', ['1e3'], 1000],
    ['gain', ['.5'], 0.5],
    ['enabled', [], true],
    ['enabled', ['false'], false],
    ['verbose', [], false],
    ['mode', [], 'slow'],
    ['port', ['/any/path'], '/any/path'],
    ['lines', ['rts,dtr', 'rts'], ['rts', 'dtr', 'rts']],
    ['channels', ['--channel 1 --channel 2'], ['1', '2']],
    ['since', [], undefined],
    ['since', ['1700000000'], 1_700_000_000_000_000_000n],
    ['since', ['1700000000.000000001'], 1_700_000_000_000_000_001n],
    ['since', ['2023-11-14T22:13:20Z'], 1_700_000_000_000_000_000n],
    ['since', ['2023-11-14 23:13:20.25+0100'], 1_700_000_000_250_000_000n],
    ['since', ['2023-11-15T00:13:20+02'], 1_700_000_000_000_000_000n],
    ['since', ['1970-01-02'], 86_400_000_000_000n],
  ])('--%s %j is %s', (name, texts, value) => {
    expect(read(name, ...texts)).toEqual(value);
  });

  it.each([
    ['offset', '11', '--offset must be a whole number from -10 to 10, not "11"'],
    ['offset', '1.5', 'a whole number'],
    ['offset', '', 'a whole number'],
    ['count', '-1', 'from 0 to 4294967295'],
    ['gain', 'NaN', 'a number from 0 to 1'],
    ['gain', '0,5', 'a number from 0 to 1'],
    ['mode', 'fsat', '--mode must be slow or fast, not "fsat"; did you mean fast?'],
    ['lines', 'modem', 'must be rts or dtr'],
    ['host', 'a b\x1b', '--host must be lower-case letters, not "a b\\x1b"'],
    ['since', '2023-02-30', 'ISO 8601'],
    ['since', '2023-01-01T25:00', 'ISO 8601'],
    ['since', '1700000000000', 'from 1970 to 2106'],
    ['since', 'yesterday', 'ISO 8601'],
  ])('refuses --%s %j', (name, text, message) => {
    expect(() => read(name, text)).toThrow(message);
  });

  it('enforces what is required', () => {
    expect(() => readOptions(EVERY_TYPE, new Map())).toThrow('--host is required');
  });
});
