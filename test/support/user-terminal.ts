import { closeSync, constants, openSync, writeSync } from 'node:fs';
import { onTestFinished } from 'vitest';
import { FdWatcher, readSome } from '../../src/linux/fd-io.ts';
import { inheritance } from '../../src/linux/inheritance.ts';
import { processStat, processTree } from '../../src/linux/processes.ts';
import { openPty } from '../../src/linux/pty.ts';
import { spawnOnTerminal, watchChild } from '../../src/linux/spawn.ts';
import { foregroundGroup, getTermios, setWindowSize } from '../../src/linux/termios.ts';
import { DEVCAP, until } from './run.ts';

export const PROMPT = 'outer> ';

/** A terminal emulator with a shell in it, which lasts for one test. `$DEVCAP` there is the built checkout. */
export class UserTerminal {
  readonly path: string;
  readonly pid: number;
  /** All that has been shown. */
  shown = '';
  private readonly master: number;
  private readonly slave: number;
  private readonly watcher: FdWatcher;
  private seen = 0;
  private isOpen = true;

  /** `before` is a command that runs the shell, such as setpriv. */
  static async open(shell = 'bash --norc --noprofile', before = '') {
    const terminal = new UserTerminal(`exec ${before} ${shell}`);
    await terminal.shows(PROMPT);
    return terminal;
  }

  private constructor(command: string) {
    ({ master: this.master, path: this.path } = openPty());
    this.slave = openSync(this.path, constants.O_RDWR | constants.O_NOCTTY);
    this.resize(30, 100);
    const env = { PATH: process.env.PATH, TERM: 'xterm', LANG: 'C.UTF-8', HISTFILE: '', PS1: PROMPT, DEVCAP };
    this.pid = spawnOnTerminal(
      { path: '/bin/sh', argv: ['sh', '-c', command], env, inherits: inheritance() },
      this.path,
      'session',
    );
    let hasEnded = false;
    watchChild(this.pid, (change) => {
      hasEnded = !('stoppedBy' in change);
    });
    const chunk = Buffer.alloc(4096);
    this.watcher = new FdWatcher(this.master, () => {
      this.shown += chunk.toString('latin1', 0, Math.max(0, readSome(this.master, chunk)));
    });
    this.watcher.want(true);
    onTestFinished(() => {
      // Once the shell has ended, its pid may be another's.
      if (!hasEnded) for (const pid of processTree(this.pid)) tryKill(pid);
      this.hangUp();
    });
  }

  get settings() {
    return getTermios(this.master);
  }

  get foreground() {
    return foregroundGroup(this.master) as number;
  }

  type(keys: string) {
    writeSync(this.master, keys);
  }

  /** Waits for text that comes after what was last waited for. */
  async shows(text: string) {
    await until(() => this.shown.includes(text, this.seen), text).catch((error) => {
      throw new Error(`${error.message} in ${JSON.stringify(this.shown.slice(this.seen).slice(-2000))}`);
    });
    this.seen = this.shown.indexOf(text, this.seen) + text.length;
  }

  /** Types a line, and waits for each of the texts in turn. */
  async enter(line: string, ...texts: string[]) {
    this.type(`${line}\r`);
    for (const text of texts) await this.shows(text);
  }

  /** Waits until a process of this name sleeps somewhere under the shell, and gives its pid. */
  async runs(name: string) {
    const find = () =>
      processTree(this.pid)
        .map(processStat)
        .find((stat) => stat?.name === name && stat.state === 'S');
    let pid = 0;
    await until(() => {
      pid = find()?.pid ?? 0;
      return pid;
    }, name);
    return pid;
  }

  resize(rows: number, cols: number, pixels?: number[]) {
    setWindowSize(this.master, { rows, cols }, pixels);
  }

  hangUp() {
    if (!this.isOpen) return;
    this.isOpen = false;
    this.watcher.close();
    closeSync(this.slave);
    closeSync(this.master);
  }
}

function tryKill(pid: number) {
  try {
    process.kill(pid, 'SIGKILL');
  } catch {}
}
