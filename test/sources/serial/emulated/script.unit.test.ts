import { describe, expect, it } from 'vitest';
import { readScript } from '../../../../src/sources/serial/emulated/script/actor.ts';
import { SCENARIOS } from '../../../../src/sources/serial/emulated/script/scenarios.ts';
import { serialEmu } from '../../../../src/sources/serial/emulated/source.ts';
import { captured, hex } from '../../../support/serial-line.ts';
import { perform, type Step, typed } from './bench.ts';

const run = (text: string, steps: Step[], speed = 0) => perform(readScript(text, 'device'), steps, { speed });
const binary = (text: string) => hex(text).toString('latin1');

describe('a script', () => {
  it.each<[string, string, Step[], string]>([
    ['text and hex', 'on "A#" 0d # why\nsend 0x4f4B, "\\n"', ['>A#\r'], 'OK\n'],
    ['answers in turn', 'on "A"\nsend "1"\non "A"\nsend "2"', ['>AAA'], '122'],
    ['the longest request', 'on "AT"\nsend "1"\non "ATI"\nsend "2"', [...typed('ATI'), '>AT'], '21'],
    [
      'groups',
      'on /SET (\\w+) ?(\\d*)\\r/i\nsend "$2=" $1',
      ['>set ab 12\rSET c\r', ...typed('SET d 3\r\n')],
      '12=ab=c3=d',
    ],
    ['a pattern of bytes', 'on /\\xaa(.)/\nsend 55 $1 xor8', ['>\xaa\n'], '\x55\n\x5f'],
    [
      'checksums',
      'on "A"\nsend 01 02 sum8\nsend 01 02 lrc\nsend "123456789" crc16-modbus',
      ['>A'],
      '\x01\x02\x03\x01\x02\xfd123456789\x37\x4b',
    ],
    ['signals', 'lower dcd\non open\nsend "hi"\non break\nraise dcd', ['break'], 'hi[+dcd]'],
    ['what else comes', 'on "A\\r"\nsend "a"\notherwise\nsend "?" $0', ['>B\rA\r'], '?B\ra'],
  ])('has %s', async (_, text, steps, all) => {
    expect(await run(text, steps)).toMatchObject({ all, warnings: [] });
  });

  it('waits, and repeats beside its answers', async () => {
    const { timed } = await run('line 1000000\nevery 4s\nsend time\non "A"\nwait 1.5 s\nsend "a"', ['>A'], 1);
    expect(timed.map(String)).toEqual(['0,000000.00', '1501,a', '4000,000004.00', '8000,000008.00']);
  });

  it('tells of a request that it lacks', async () => {
    expect(await run('on "PING\\n"', ['>PONG\n'])).toMatchObject({
      warnings: ['the script has no answer to "PONG\\n"; the nearest request is "PING\\n"'],
      failed: true,
    });
  });

  it('is not held up by a pattern that would backtrack', async () => {
    expect((await run('on /(a+)+b/\nsend "x"', [`>${'a'.repeat(4000)}`])).failed).toBe(true);
  });

  it.each([
    ['sned "A"', 'did you mean send?'],
    ['send OK', 'put text in double quotes'],
    ['send "OK', 'a quote is not closed'],
    ['send \u201cOK\u201d', 'typographic quote'],
    ['send $1', 'the request has no group $1'],
    ['on /(/', 'the pattern is wrong'],
    ['on /a*/', 'matches where nothing was sent'],
    ['every 0', 'at least 1 ms'],
    ['holding 65535 1 2', 'from 0 to 65534'],
    ['line 9600 9N1', 'not a form such as 8N1'],
    ['raise dtr', '"dtr" is not expected'],
  ])('names the line of %s', (line, cause) => {
    expect(() => readScript(`on "A"\n\n${line}`, 'device')).toThrow(/^device:3: /);
    expect(() => readScript(`on "A"\n\n${line}`, 'device')).toThrow(cause);
  });
});

describe('the shipped devices', () => {
  it('the modem echoes until it is told not to', async () => {
    const { heard } = await run(SCENARIOS.modem, ['>a', 5, '>te0v1\r', 5, '>AT+NO\r', 5, '>ATZ\rAT\r']);
    expect(heard).toEqual(['a', 'te0v1\r\r\nOK\r\n', '\r\nERROR\r\n', '\r\nOK\r\nAT\r\r\nOK\r\n']);
  });

  it.each([
    ['a read', '01 03 0003 0002 340b', '01 03 04 000a 0102 5a60'],
    ['a bad CRC', '01 03 0003 0002 340c', ''],
    ['no registers', '01 03 0000 0000 45ca', '01 83 03 0131'],
    ['an unknown function', '01 07 41e2', '01 87 01 8230'],
  ])('the Modbus device meets %s', async (_, request, response) => {
    expect(await run(SCENARIOS.modbus, typed(binary(request)))).toMatchObject({ all: binary(response), failed: false });
  });

  it.each(Object.keys(SCENARIOS))(
    'the built-in client and the %s repeat for a seed, faults and all',
    async (scenario) => {
      const options = {
        scenario,
        seed: 7,
        'start-time': 1,
        inject: 'flip rate 30% where serial; delay 40ms every 3 where serial',
      };
      const [fast, slow] = await Promise.all([0, 50].map((speed) => captured(serialEmu, { ...options, speed })));
      expect(fast.column('serial.injected').join('')).not.toBe('');
      expect(fast.frames.map(({ time, data }) => [time, data])).toEqual(
        slow.frames.map(({ time, data }) => [time, data]),
      );
    },
  );
});
