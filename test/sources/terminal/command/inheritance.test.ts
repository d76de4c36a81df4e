import { readFileSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { lacks } from '../../../support/needs.ts';
import { DEVCAP, output } from '../../../support/run.ts';
import { scratchFile, scratchPath } from '../../../support/scratch.ts';
import { PROMPT, UserTerminal } from '../../../support/user-terminal.ts';

/** Writes down what it was started with. */
const SURVEY = `exec >"$REPORT"
ulimit -Sn; umask; ls /proc/$$/fd; cat <&3; cat <&7
env | grep -av '^DEVCAP_RECORDING=\\|^REPORT=\\|^_=\\|^SHLVL=\\|^SHELL=' | sort | od -c`;

describe.skipIf(lacks('script', 'bash', 'dash'))('a recorded command', () => {
  it.each([
    ['from a terminal', ''],
    ['from a pipe', '</dev/null'],
  ])('gets what it gets under script, %s', async (_, input) => {
    const terminal = await UserTerminal.open();
    const survey = scratchFile('survey', SURVEY);
    await terminal.enter("ulimit -Sn 300; umask 027; export ODD=$'caf\\351' SHELL=/bin/sh", PROMPT);
    const reports: string[] = [];
    for (const recorder of [
      `script -qc 'sh ${survey}' /dev/null`,
      `$DEVCAP capture tty -q -w ${scratchPath()} -- sh ${survey}`,
    ]) {
      const report = scratchPath('report');
      await terminal.enter(`REPORT=${report} ${recorder} ${input} 3<<<three 7<${survey}; echo done$?`, 'done0');
      reports.push(readFileSync(report, 'latin1'));
    }
    expect(reports[0]).toMatch(/^300\n0027\n.*three/s);
    expect(reports[1]).toBe(reports[0]);
  });

  it('gets an argument that is not UTF-8 unchanged', async () => {
    const script = `${DEVCAP} capture tty -q -w ${scratchPath()} -- sh -c 'printf %s "$0" | od -An -tx1' "$(printf 'a\\351')"`;
    expect(await output('sh', ['-c', script])).toContain('61 e9');
  });

  it('is told that it is recorded, and so is the user', async () => {
    const terminal = await UserTerminal.open('dash');
    const greeting = 'recording dash until it ends; type exit or Ctrl-D to finish';
    await terminal.enter(`SHELL=/bin/dash $DEVCAP capture tty -w ${scratchPath()}`, greeting, PROMPT);
    await terminal.enter('test "$DEVCAP_RECORDING" = "$(tty)"; echo "same $?."', 'same 0.');
  });

  it("sees the window's size in pixels, scaled where --cols fixes the width", async () => {
    const terminal = await UserTerminal.open('dash');
    terminal.resize(30, 100, [800, 480]);
    const show = `perl -e 'ioctl STDIN, 0x5413, $s = "x" x 8; print "@{[unpack q(S4), $s]}."'`;
    await terminal.enter(`$DEVCAP capture tty -q --cols 50 -w ${scratchPath()} -- ${show}`, '30 50 400 480.');
  });
});
