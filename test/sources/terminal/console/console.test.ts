import { closeSync, constants, existsSync, openSync, readFileSync, writeSync } from 'node:fs';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { ioctl } from '../../../../src/linux/libc.ts';
import { allProcesses, descriptorPath, descriptorsOf } from '../../../../src/linux/processes.ts';
import { setWindowSize } from '../../../../src/linux/termios.ts';
import { listConsoles } from '../../../../src/sources/terminal/console/devices.ts';
import { lacks } from '../../../support/needs.ts';
import { DEVCAP, devcap, fieldArgs, rows, start, until } from '../../../support/run.ts';

const VT_DISALLOCATE = 0x5608;
const ACTIVE = '/sys/class/tty/tty0/active';
const FIELDS = ['vcs.type', 'vcs.row', 'vcs.text', 'vcs.attr', 'vcs.cursor.x', 'vcs.cursor.y', 'vcs.whole', 'vcs.last'];

function withConsole(number: number, use: (fd: number) => unknown) {
  const fd = openSync(`/dev/tty${number}`, constants.O_RDWR | constants.O_NOCTTY);
  try {
    use(fd);
  } finally {
    closeSync(fd);
  }
}

/** A console that is not on the display, that nothing has open, and that shows nothing. */
function idleConsole() {
  const open = allProcesses().flatMap(({ pid }) => descriptorsOf(pid).map((fd) => descriptorPath(pid, fd)));
  const number = [25, 26, 27, 28, 29].find(
    (each) =>
      readFileSync(ACTIVE, 'utf8').trim() !== `tty${each}` &&
      !open.some((path) => new RegExp(`^/dev/(tty|vcs[au]?)${each}$`).test(path)) &&
      !(existsSync(`/dev/vcs${each}`) && readFileSync(`/dev/vcs${each}`, 'latin1').trim()),
  );
  if (number === undefined) throw new Error('none of tty25 to tty29 is idle');
  const write = (text: string | Buffer) => withConsole(number, (fd) => writeSync(fd, Buffer.from(text)));
  const resize = (rows: number, cols: number) => withConsole(number, (fd) => setWindowSize(fd, { rows, cols }));
  const reset = () => {
    resize(25, 80);
    write('\x1bc\x1b%G');
  };
  reset();
  onTestFinished(reset);
  return { number, path: `/dev/tty${number}`, write, resize };
}

/**
 * The request must come through another console, and opening one allocates it. So one blank console outlives the
 * tests: only the foreground console, which is not ours, could free the last.
 */
function deallocate(number: number) {
  const other = number === 25 ? 26 : 25;
  const free = (target: number, through: number) => withConsole(through, (fd) => ioctl(fd, VT_DISALLOCATE, target));
  if (!existsSync(`/dev/vcs${other}`)) {
    // A console stays busy for a moment after its last close.
    onTestFinished(() => vi.waitFor(() => free(other, number), { timeout: 60_000 }));
  }
  free(number, other);
}

/** `next` gives the frames of the next update. */
async function watch(path: string, fields = FIELDS) {
  const capture = start(DEVCAP, ['capture', 'console', '--device', path, ...fieldArgs(fields)]);
  onTestFinished(async () => {
    capture.child.kill();
    await capture.done;
  });
  let taken = 0;
  const next = async () => {
    const fresh = () => rows(capture.stdout()).slice(taken);
    await until(() => fresh().some((cells) => cells.at(-1) === 'True') || capture.child.exitCode !== null);
    const update = fresh().slice(0, fresh().findIndex((cells) => cells.at(-1) === 'True') + 1);
    taken += update.length;
    return update;
  };
  return { ...capture, next, first: await next() };
}

describe.skipIf(lacks('root', '/dev/tty25', ACTIVE))('a real console', () => {
  it('gives the whole screen, then changed rows, attributes and the cursor', async () => {
    const { path, write } = idleConsole();
    write('first');
    const { first, next } = await watch(path);
    expect(first.map(([, row]) => Number(row))).toEqual([...Array(25).keys()]);
    expect(first[0]).toEqual(['0', '0', 'first', '0x07', '5', '0', 'True', 'False']);
    write('\x1b[3;1Ha\x1b[1;31;44mb\x1b[m\x1b[6;1Hc');
    expect(await next()).toEqual([
      ['0', '2', 'ab', '0x07,0x1c,0x07', '1', '5', 'False', 'False'],
      ['0', '5', 'c', '0x07', '1', '5', 'False', 'True'],
    ]);
    write('\x1b[10;20H');
    expect(await next()).toEqual([['1', '', '', '', '19', '9', 'False', 'True']]);
    write('\x1b[1;1H\x1b[32mfirst');
    expect((await next())[0].slice(1, 4)).toEqual(['0', 'first', '0x02,0x07']);
  });

  it('gives the text that is visible', async () => {
    const { path, write } = idleConsole();
    const { next } = await watch(path);
    for (const [bytes, text] of [
      ['é€日本x😀', 'é€日本x😀'],
      ['\x1b)0\x0elqk\x0f lqk', '┌─┐ lqk'],
      [Buffer.from('\x1b%@caf\xe9', 'latin1'), 'café'],
    ] as const) {
      write(Buffer.concat([Buffer.from('\r\x1b[K'), Buffer.from(bytes)]));
      expect((await next()).map((cells) => cells[2])).toEqual([text]);
    }
  });

  it('starts afresh at a new size, also one that vcsa cannot count', async () => {
    const { path, resize } = idleConsole();
    const { next } = await watch(path, ['vcs.rows', 'vcs.cols', 'vcs.whole', 'vcs.last']);
    for (const [rows, cols] of [
      [10, 300],
      [260, 270],
    ]) {
      resize(rows, cols);
      const update = await next();
      expect([update.length, update[0]]).toEqual([rows, [`${rows}`, `${cols}`, 'True', 'False']]);
    }
  });

  it('is listed, and ends with a frame when it is deallocated', async () => {
    const { path, number } = idleConsole();
    const { next, done } = await watch(path);
    expect(listConsoles()).toContainEqual(expect.objectContaining({ name: path, description: 'no session' }));
    deallocate(number);
    expect((await next())[0][0]).toBe('2');
    expect((await done).code).toBe(0);
  });
});

it.each([
  [['--device', '/dev/null'], 3, 'is not a virtual console'],
  [['--device', '/dev/tty999'], 3, 'no such file'],
  [[], 2, '--device is required'],
])('refuses %j', async (args, expected, message) => {
  const { code, stderr } = await devcap('capture', 'console', ...args);
  expect([code, stderr]).toEqual([expected, expect.stringContaining(message)]);
});
