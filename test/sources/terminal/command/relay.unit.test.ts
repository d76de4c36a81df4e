// A real pty, whose program is played by the test in the very moment before or after devcap types.
import { closeSync, constants, openSync, readSync, writeSync } from 'node:fs';
import { expect, it, onTestFinished, vi } from 'vitest';
import { getTermios, setTermios } from '../../../../src/linux/termios.ts';
import { LOCAL_FLAGS } from '../../../../src/linux/termios-flags.ts';
import { discardQueue } from '../../../../src/linux/tty-queues.ts';
import { CommandPty } from '../../../../src/sources/terminal/command/command-pty.ts';
import { Relay } from '../../../../src/sources/terminal/command/relay.ts';
import { pcapngSink, testRecorder, textIn, valuesIn } from '../../../support/tty-trace.ts';

const { echo, icanon } = LOCAL_FLAGS;

function setUp(lflag = icanon | echo) {
  const pty = new CommandPty();
  const slave = openSync(pty.path, constants.O_RDWR | constants.O_NOCTTY);
  const setModes = (lflag: number) => setTermios(slave, { ...getTermios(slave), lflag });
  setModes(lflag);
  const { recorder, trace } = testRecorder();
  const screen = { isBehind: false, write() {}, drained: async () => {} };
  const relay = new Relay(pty, screen, recorder, pcapngSink().sink, 'pipe');
  relay.pid = process.pid;
  onTestFinished(() => {
    relay.close();
    closeSync(slave);
    pty.close();
  });
  const program = {
    read: () => readSync(slave, Buffer.alloc(100)),
    write: (text: string) => writeSync(slave, text),
    discardInput: () => discardQueue(slave, 'input'),
    asks(prompt: string) {
      setModes(icanon);
      writeSync(slave, prompt);
    },
  };
  async function type(text: string, { before = () => {}, after = () => {} }) {
    vi.spyOn(pty, 'write').mockImplementationOnce((bytes) => {
      before();
      const count = writeSync(pty.master, bytes);
      after();
      return count;
    });
    relay.type(Buffer.from(text));
    await relay.drain();
    return { input: await textIn(trace(), 'input'), output: await textIn(trace(), 'output') };
  }
  return { program, type, trace };
}

it.each(['alice\n', 'alice\r'])('keeps %j, which was echoed before the echo went off', async (line) => {
  const { program, type, trace } = setUp();
  const after = () => {
    program.read();
    program.asks('Password: ');
  };
  expect(await type(line, { after })).toEqual({ input: line, output: 'alice\r\nPassword: ' });
  expect((await valuesIn(trace(), 'tty.text'))[0]).toBe(line);
});

it('keeps it when the program discards type-ahead, as getpass(3) does', async () => {
  const { program, type, trace } = setUp();
  const after = () => {
    program.read();
    program.discardInput();
    program.asks('Password: ');
  };
  expect(await type('alice\n', { after })).toEqual({ input: 'alice\n', output: 'alice\r\nPassword: ' });
  expect(await valuesIn(trace(), 'tty.flow.flushread')).toEqual([true]);
});

it.each([
  ['read -s key\n', 'read -s key\n'],
  ['', '***********\n'],
])('records a line that an editor answers with %j as %j', async (shown, input) => {
  const { program, type } = setUp(0);
  const after = () => {
    program.read();
    program.write(shown);
    program.asks('');
  };
  expect(await type('read -s key\n', { after })).toEqual({ input, output: shown.replace('\n', '\r\n') });
});

it.each([
  ['hunter2\n', '', '*******\n'],
  ['hunter2\n', 'Key? ', '*******\n'],
  ['Key\n', 'Key? ', '***\n'],
  ['Key\n', 'Your Key\n', '***\n'],
  ['K', 'Key? ', '*'],
])('masks %j when the echo went off just before it, with the prompt %j', async (secret, prompt, input) => {
  const { program, type } = setUp();
  const recorded = await type(secret, { before: () => program.asks(prompt) });
  expect(recorded).toEqual({ input, output: prompt.replace('\n', '\r\n') });
});
