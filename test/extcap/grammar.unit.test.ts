import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { describeOptions, reloadOption } from '../../src/extcap/config.ts';
import { encodeMessage, MessageReader } from '../../src/extcap/control-pipes.ts';
import { decodeValue, encodeValue, sentence } from '../../src/extcap/grammar.ts';
import { findInterface, interfaceName } from '../../src/extcap/interfaces.ts';
import { SOURCES } from '../../src/sources/registry.ts';
import { EVERY_TYPE } from '../support/every-option.ts';

/** Reads a line by Wireshark's rule: a value ends at the first `}` before `{`, white space or the end. */
const attributes = (line: string) =>
  [...line.matchAll(/\{([a-z]+)=(.*?)\}(?=[{\s]|$)/g)].map(([, name, value]) => [name, value]);

const hostile = fc
  .array(
    fc.oneof(
      fc.constantFrom('{', '}', ' ', '\n', '\r', '\t', '\0', '=', '{value=x}', 'base64url:', '\u2028'),
      fc.string({ unit: 'binary', maxLength: 2 }),
    ),
  )
  .map((parts) => parts.join(''));

describe('the grammar', () => {
  it('lets no name break or add a line, and gives each value back', () => {
    fc.assert(
      fc.property(hostile, (name) => {
        const line = sentence('value', { arg: 0, value: encodeValue(name), display: name });
        expect(line).toMatch(/^value [^\p{Cc}\u2028]*\n$/u);
        const read = attributes(line);
        expect(read.map(([key]) => key)).toEqual(['arg', 'value', 'display']);
        expect(decodeValue(read[1][1].trim())).toBe(name);
      }),
      { numRuns: 1000 },
    );
  });

  it("gives a device's row a plain name that leads back to it", () => {
    const source = SOURCES.find((each) => each.rows);
    fc.assert(
      fc.property(hostile, (text) => {
        const key = `1.${text}`;
        const name = interfaceName(source, key);
        expect(name).toMatch(/^[\w.-]+$/);
        expect(findInterface(name)?.preset).toEqual(source.rows.options(key));
      }),
    );
  });

  it('writes every type and attribute', async () => {
    const text = await describeOptions(EVERY_TYPE, 406);
    for (const part of [
      'arg {number=0}{call=--offset}{display=Label}{type=integer}{default=-1}{range=-10,10}{tooltip=Help.}{group=Numbers}\n',
      '{type=long}{default=0}{tooltip=Help.}{save=false}',
      '{validation=^(?:[a-z]{1,9})?$}{tooltip=Help.}{required=true}',
      '{type=fileselect}{mustexist=true}{fileext=Text (*.txt)}',
      'value {arg=10}{value=right}{display=RIGHT}{default=true}\n',
      '{type=editselector}{reload=true}',
      'value {arg=12}{value=modem}{display=Modem}{enabled=false}\n',
      'value {arg=12}{value=rts}{display=RTS}{enabled=true}{parent=modem}\n',
      '{type=table}{prefix=--channel}{configurable=true}',
    ]) {
      expect(text).toContain(part);
    }
  });

  it('shows a text box for a number or a time that may stay unset', async () => {
    const { count, since } = EVERY_TYPE;
    const text = await describeOptions({ count, since, until: { ...since, required: true } }, 400);
    expect(text).toMatch(/--count.*type=string.*validation.*\n.*--since.*type=string.*\n.*--until.*type=timestamp/);
  });

  it('replaces the types that 4.0 rejects', async () => {
    const text = await describeOptions(EVERY_TYPE, 400);
    expect(text).not.toMatch(/editselector|type=table/);
    expect(text).toMatch(/--port\}.*type=selector.*\n(value.*\n)+.*--port-other\}.*type=string/);
    expect(await reloadOption(EVERY_TYPE, 400, 'port')).toBe(
      'value {arg=11}{value=}{display=(not set)}\nvalue {arg=11}{value=one}{display=ONE}\n',
    );
  });

  it('has only lower-case flags, since a capital aborts tshark', () => {
    for (const name of SOURCES.flatMap((source) => Object.keys(source.options)))
      expect(name).toMatch(/^[a-z][a-z\d-]*$/);
  });
});

it('reads control messages however they are split, and skips noise', () => {
  const messages = [
    { control: 0, command: 0, payload: Buffer.alloc(0) },
    { control: 3, command: 1, payload: Buffer.from('Text') },
  ];
  const stream = Buffer.concat([Buffer.from('T\xff\xff\xff?', 'latin1'), ...messages.map(encodeMessage)]);
  expect(encodeMessage(messages[1])).toEqual(Buffer.from('T\0\0\x06\x03\x01Text'));
  for (let at = 0; at <= stream.length; at++) {
    const reader = new MessageReader();
    expect([...reader.read(stream.subarray(0, at)), ...reader.read(stream.subarray(at))]).toEqual(messages);
  }
});
