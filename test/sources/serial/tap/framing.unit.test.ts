import fc from 'fast-check';
import { afterEach, beforeEach, describe, expect, it, vi } from 'vitest';
import { Timeline } from '../../../../src/sources/kit/clock.ts';
import { Framer } from '../../../../src/sources/serial/recorder/framer.ts';
import { parseFraming } from '../../../../src/sources/serial/recorder/framing.ts';
import { SerialRecorder } from '../../../../src/sources/serial/recorder/recorder.ts';
import { Transcript } from '../../../../src/sources/serial/recorder/transcript.ts';
import { NMEA } from '../../../protocols/kit/serial-samples.ts';
import { hex, MemorySink } from '../../../support/serial-line.ts';

/** A character takes 1 ms. */
const LINE = { baud: 10_000, dataBits: 8, parity: 'none', stopBits: 1 } as const;

/** Plays steps such as `tx abc` and `5` (milliseconds pass), and gives the frames. */
function transcribe(rules: string, steps: string[], isUart = false, decodeAs?: string) {
  const sink = new MemorySink();
  const clock = { elapsed: 0 };
  const [tx, rx = tx] = rules.split(' ').map((rule) => parseFraming('--framing', rule));
  const transcript = new Transcript(
    new SerialRecorder(sink, new Timeline(0n), 'port', decodeAs),
    clock,
    { tx, rx },
    LINE,
    isUart,
  );
  for (const step of steps) {
    const [word, text] = step.split(/ (.*)/s);
    if (word === 'tx' || word === 'rx') transcript.data(word, Buffer.from(text));
    else if (word === 'txhex' || word === 'rxhex') transcript.data(word.slice(0, 2), hex(text));
    else if (word === 'speed') transcript.settings({ ...LINE, baud: Number(text) });
    else if (word === 'modem') transcript.modemLines(0, 0);
    else clock.elapsed += Number(word) * 1e6;
  }
  transcript.end();
  return sink;
}

describe('frames', () => {
  beforeEach(() => void vi.useFakeTimers());
  afterEach(() => void vi.useRealTimers());

  it.each([
    ['gap:3.5', 'tx a,3,tx b,4,tx c', 'tx ab gap,tx c flush'],
    ['gap:10ms', 'tx a,9,tx b,10,tx c', 'tx ab gap,tx c flush'],
    ['gap:0.1', 'tx a,1.5,tx b,2,tx c', 'tx ab gap,tx c flush'],
    ['gap:10ms', 'tx a,1,rx x,1,tx b,1,rx y', 'tx ab flush,rx xy flush'],
    ['auto', 'tx a,1,tx b,1,rx x,1,tx c,9,rx y', 'tx ab turn,rx x turn,tx c gap,rx y flush'],
    ['auto', 'tx a,speed 1000,30,tx b,30,tx c', 'tx a flush,settings,tx bc flush'],
    ['delimiter:;;', 'tx a;,1000,tx ;b;;;;c', 'tx a;; delimiter,tx b;; delimiter,tx ;; delimiter,tx c flush'],
    ['length:3', 'rx abcd,1000,rx efgh', 'rx abc length,rx def length,rx gh flush'],
    ['read', 'tx a,tx bc', 'tx a read,tx bc read'],
    ['gap:50ms length:1', 'tx ask,1,rx ok,1,modem', 'tx ask flush,rx o length,rx k length,modem'],
    ['gap:50ms length:2', 'tx a,1,rx ok,1,tx b', 'rx ok length,tx ab flush'],
  ])('%s: %s', (rules, steps, expected) => {
    const rows = transcribe(rules, steps.split(',')).rows(
      'serial.type',
      'serial.dir',
      'serial.text',
      'serial.boundary',
    );
    expect(rows.map(([type, ...data]) => (type === 'data' ? data.join(' ') : type)).join()).toBe(expected);
  });

  it("does not take the time that bytes spent in a UART's FIFO for a gap", () => {
    const steps = ['rx 12345678', '8', 'rx 12345678', '6', 'rx 12'];
    expect(transcribe('gap:3.5', steps, true).column('serial.len')).toEqual(['16', '2']);
  });

  it.each([true, false])('keeps answers whole that an adapter hands over every 16 ms (UART: %s)', (isUart) => {
    const answer = (first: number) => {
      const reads = [first, ...Array(Math.floor((117 - first) / 16)).fill(16), (117 - first) % 16];
      return reads.filter(Boolean).flatMap((length) => ['16', `rx ${'x'.repeat(length)}`]);
    };
    const steps = Array.from({ length: 16 }, (_, index) => [...answer(index + 1), '50']).flat();
    expect(transcribe('auto', steps, isUart).column('serial.len')).toEqual(Array(16).fill('117'));
  });

  const [ASK, ANSWER, REFUSAL] = ['010300000002c40b', '010304000a01025a60', '018302c0f1'];
  /** Its first eight bytes have a good CRC as well, and a request is eight bytes long. */
  const ENDS_IN_ZERO = '01030400000044fa00';
  const framesOf = (rules: string, ...steps: string[]) =>
    transcribe(rules, steps).rows('serial.data', 'serial.boundary').map(String);

  it('ends Modbus frames at their CRC, however they are read', () => {
    const frames = [ASK, ANSWER, ASK, ENDS_IN_ZERO, ASK, REFUSAL];
    const expected = frames.map((frame) => `${frame},crc`);
    expect(framesOf('auto', `rxhex ${frames.join('')}`)).toEqual(expected);
    expect(framesOf('auto', ...frames.join('').replace(/../g, 'rxhex $&,').split(',').slice(0, -1))).toEqual(expected);
  });

  it('waits longer for the rest of a Modbus frame, and lets a damaged one end at a gap', () => {
    const damaged = `${ASK.slice(0, -2)}ff`;
    const steps = [
      `txhex ${ASK}`,
      'rxhex 010304',
      '60',
      `rxhex ${ANSWER.slice(6)}`,
      `txhex ${damaged}`,
      '9',
      `txhex ${ASK}`,
    ];
    expect(framesOf('auto', ...steps)).toEqual([`${ASK},crc`, `${ANSWER},crc`, `${damaged},gap`, `${ASK},crc`]);
  });

  it('stops looking for Modbus inside a long transfer of something else, and finds it again afterwards', () => {
    const image = `${'ff'.repeat(14_000)}${ASK}ffffff`;
    const boundaries = (decodeAs?: string) =>
      transcribe('auto', [`txhex ${ASK}`, '50', `txhex ${image}`, '500', `txhex ${ASK}`], false, decodeAs).column(
        'serial.boundary',
      );
    expect(boundaries()).toEqual(['crc', 'limit', 'limit', 'limit', 'gap', 'crc']);
    expect(boundaries('mbrtu').filter((each) => each === 'crc')).toHaveLength(3);
  });

  it('gives stray bytes frames of their own, and each message its own time', () => {
    const [askOne, oneValue] = ['010300000001840a', '010302002a399b'];
    const steps = `rxhex ff${askOne}00,50,rxhex ${oneValue}00,50,rxhex 0110ffffffffff${ASK},50,rxhex ${ANSWER}`;
    expect(transcribe('auto', steps.split(',')).rows('ms', 'serial.data', 'serial.boundary').map(String)).toEqual([
      ...['0,ff,stray', `0,${askOne},crc`, '0,00,gap', `50,${oneValue},crc`, '50,00,gap'],
      ...['100,0110ffffffffff,stray', `100,${ASK},crc`, `150,${ANSWER},crc`],
    ]);
  });

  it.each([
    ['auto', 'mbrtu', [ASK, ANSWER, REFUSAL].map(hex)],
    ['auto', 'nmea0183', [NMEA.fix, NMEA.noFix.replace('\n', '')].map((text) => Buffer.from(text))],
    ['line', 'nmea0183', [NMEA.fix, NMEA.noFix.replace('\n', '')].map((text) => Buffer.from(text))],
  ])('under %s, finds each %s message in noise, loses no byte and keeps the order', (rule, decodeAs, samples) => {
    const parts = fc.array(fc.tuple(fc.uint8Array({ min: 1, maxLength: 300 }), fc.constantFrom(...samples)));
    fc.assert(
      fc.property(parts, fc.integer({ min: 1, max: 99 }), (pairs, size) => {
        const all = Buffer.concat(pairs.flatMap(([noise, message]) => [noise.filter((byte) => byte !== 10), message]));
        const reads = all.toString('hex').match(new RegExp(`.{1,${2 * size}}`, 'g')) ?? [];
        const sink = transcribe(
          rule,
          reads.flatMap((read) => [`rxhex ${read}`, '1', 'tx ?']),
          false,
          decodeAs,
        );
        const frames = sink.rows('serial.dir', 'serial.data').flatMap(([dir, data]) => (dir === 'rx' ? data : []));
        expect(frames.join('')).toBe(all.toString('hex'));
        const messages = frames.filter((frame) => samples.some((sample) => sample.toString('hex') === frame));
        expect(messages).toEqual(pairs.map(([, message]) => message.toString('hex')));
        const times = sink.column('ms').map(Number);
        if (rule === 'auto') expect(times).toEqual(times.toSorted((one, other) => one - other));
      }),
      { numRuns: 25 },
    );
  });

  it('flags only the frames that hold a secret', () => {
    const sink = transcribe('line', ['rx AT+CPIN=12', 'rx 34\r\nOK\r\n']);
    expect(sink.rows('serial.line', 'serial.masked').map(String)).toEqual(['AT+CPIN=****,1', 'OK,0']);
  });

  it('joins a leading flag to the packet that it opens, but keeps an empty line', () => {
    expect(framesOf('delimiter:0xc0', 'rxhex c001c0c0', 'rxhex c002c003c0')).toEqual([
      'c001c0,delimiter',
      'c0c002c0,delimiter',
      '03c0,delimiter',
    ]);
    expect(framesOf('line', 'rx \n\n')).toEqual(['0a,delimiter', '0a,delimiter']);
  });

  it('gives lines that span frames, with erasures applied to what was sent', () => {
    const steps = ['tx A', 'tx X\x7f', 'tx T\r', 'rx \x1b[3', 'rx 2mO', 'rx K\r\n21.5°C\r', 'rx \nmore'];
    expect(transcribe('read', steps).column('serial.line')).toEqual(['', '', 'AT', '', '', 'OK,21.5°C', '']);
  });

  it.each([
    [
      'line',
      ['rx login: ', 'tx root\n', 'rx Password: ', 'tx hun', 'tx ter2\n', 'rx # ', 'tx ls\n'],
      'root,*******,ls',
    ],
    ['auto', ['tx Password: ', 'rx hunter2\r', 'tx \r\n# \r'], '*******,Password: ,# '],
    [
      'read',
      [...'grep password: x\r'].flatMap((key) => [`tx ${key}`, `rx ${key}`]),
      'grep password: x,grep password: x',
    ],
  ])('masks the answer to a prompt, and nothing else, under %s', (rule, steps, lines) => {
    expect(transcribe(rule, steps).column('serial.line').filter(Boolean).join()).toContain(lines);
  });

  it('has the time of its last byte, and says how long it took', () => {
    const sink = transcribe('line', ['modem', '2', 'tx a', '5', 'tx b\n']);
    expect(sink.rows('ms', 'serial.duration')[1]).toEqual(['7', '5000']);
  });

  it('is cut at 64 KiB', () => {
    expect(transcribe('line', [`rx ${'x'.repeat(70_000)}`]).rows('serial.len', 'serial.boundary')).toEqual([
      ['65536', 'limit'],
      ['4464', 'flush'],
    ]);
  });

  it.each(['delimiter:aba', 'delimiter:a', 'length:5'])('under %s do not depend on the reads', (rule) => {
    const framesOf = (reads: string[]) => {
      const frames: string[] = [];
      const framer = new Framer(parseFraming('', rule), false, (bytes) => frames.push(String(Buffer.from(bytes))));
      for (const read of reads) framer.push(Buffer.from(read), 0);
      framer.flush('flush');
      return frames;
    };
    fc.assert(
      fc.property(fc.array(fc.stringMatching(/^[ab]{1,7}$/)), (reads) => {
        expect(framesOf(reads)).toEqual(framesOf([reads.join('')]));
        expect(framesOf(reads).join('')).toBe(reads.join(''));
      }),
    );
  });
});

describe('--framing', () => {
  it.each([
    ['delimiter:\\r\\n', '0d0a'],
    ['delimiter:0x7E00', '7e00'],
    ['delimiter:\\xff\\0\\\\é', 'ff005cc3a9'],
    ['delimiter::', '3a'],
  ])('%s', (rule, bytes) => {
    expect(parseFraming('--framing', rule).delimiter?.toString('hex')).toBe(bytes);
  });

  it.each([
    ['lines', 'auto, gap:CHARACTERS'],
    ['gap:0', 'a gap above 0'],
    ['gap:2m', 'a gap above 0'],
    ['length:65537', 'a length from 1 to 65536'],
    ['delimiter:', 'a delimiter of 1 to 64 bytes'],
    ['delimiter:0x7', 'a delimiter of 1 to 64 bytes'],
  ])('refuses %s', (rule, expected) => {
    expect(() => parseFraming('--framing', rule)).toThrow(`--framing must be ${expected}`);
  });
});
