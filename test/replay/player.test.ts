import { expect, it } from 'vitest';
import { DEVCAP, output, run } from '../support/run.ts';
import { scratchFile, scratchPath } from '../support/scratch.ts';
import { raw, recorded } from '../support/tty-trace.ts';
import { PROMPT, UserTerminal } from '../support/user-terminal.ts';

const CLEAR = '\x1b[H\x1b[2J';

/** Each word comes so many seconds after the one before. */
function traceOf(words: Record<string, number>) {
  const bytes = recorded((recorder, wait) => {
    for (const [word, seconds] of Object.entries(words)) {
      wait(seconds);
      recorder.output(raw(word));
    }
  });
  return scratchFile('words.pcapng', bytes);
}

/** Plays from dash, which never mends its terminal's modes. */
async function playing(command: string) {
  const terminal = await UserTerminal.open('dash');
  const { settings } = terminal;
  await terminal.enter(command, '<one>');
  const press = async (keys: string, ...texts: string[]) => {
    terminal.type(keys);
    for (const text of texts) await terminal.shows(text);
  };
  const endsWith = async (code: number) => {
    await terminal.shows(PROMPT);
    expect(terminal.settings).toEqual(settings);
    await terminal.enter('echo "code $?."', `code ${code}.`);
  };
  return { terminal, press, endsWith };
}

const slow = traceOf({ '<one>': 0, '<two>': 1000, '<three>': 4, '<four>': 4, '<five>': 64, '<end>': 1000 });

it('steps, seeks both ways, and quits, with the trace on standard input', async () => {
  const { terminal, press, endsWith } = await playing(`$DEVCAP replay - <${slow}`);
  await press('.', '<two>');
  await press('\x1b[C', '<three>');
  await press('\x1b[D', `${CLEAR}<one><two>`);
  await press('\x1b[A', '<three><four>');
  await press('\x1b[H', `${CLEAR}<one>`);
  await press('echo ran\rq');
  await endsWith(0);
  expect(terminal.shown).not.toMatch(/<five>|ran/);
});

it('holds while it is paused, and goes on', async () => {
  const { terminal, press, endsWith } = await playing(
    `$DEVCAP replay ${traceOf({ '<one>': 0, '<two>': 1000, '<end>': 0.1 })}`,
  );
  await press(' .', '<two>');
  // Nothing marks a word that does not come, so this waits five times as long as it would take.
  await output('sleep', ['0.5']);
  expect(terminal.shown).not.toContain('<end>');
  await press(' ', '<end>');
  await endsWith(0);
});

it('is suspended by Ctrl-Z, draws again after fg, and is ended by Ctrl-C', async () => {
  const { terminal, press, endsWith } = await playing(`$DEVCAP replay ${slow}`);
  await press('\x1a', 'Stopped');
  await terminal.enter('fg', `${CLEAR}<one>`);
  await press('\x03');
  await endsWith(130);
});

it.each(['S', 'T', 'L', 'M', 'I', 'Z', 'b'])('clamps the count of CSI %s, also when it is split', async (final) => {
  const trace = traceOf({ 'a\x1b[99999': 0, [`9999${final}\x1b[Hok`]: 0 });
  expect(await output(DEVCAP, ['replay', trace, '--screen'], { timeout: 30_000 })).toContain('ok');
  expect(await output(DEVCAP, ['replay', trace])).not.toContain('999');
});

it('exports a cast that lasts as long as the recording', async () => {
  const bytes = recorded((recorder, wait) => {
    recorder.output(raw('a'));
    wait(30);
    recorder.close({ code: 0 });
  });
  expect(await output(DEVCAP, ['replay', '-', '--asciicast', '-'], { input: bytes })).toMatch(/\n\[30,"o",""\]\n$/);
});

it("shows a session's letters from any locale, in the viewer's own", async () => {
  const trace = scratchPath();
  const env = (LC_ALL: string) => ({ env: { ...process.env, LC_ALL } });
  await output(DEVCAP, ['capture', 'tty', '-w', trace, '--', 'printf', '\\244 caf\\351'], env('de_DE.iso885915@euro'));
  expect(await output(DEVCAP, ['replay', trace], env('C.UTF-8'))).toBe('€ café');
  expect((await run(DEVCAP, ['replay', trace], env('de_DE.ISO-8859-1'))).bytes).toEqual(raw('? caf\xe9'));
});
