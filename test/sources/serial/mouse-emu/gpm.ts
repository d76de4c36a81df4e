// The real gpm, kept away from the console: plain gpm selects and pastes there.
import { mkdirSync, writeFileSync } from 'node:fs';
import { connect, type Socket } from 'node:net';
import { join } from 'node:path';
import { onTestFinished } from 'vitest';
import { output, start, until } from '../../../support/run.ts';
import { scratchFolder, scratchPath } from '../../../support/scratch.ts';
import { unpacked } from '../../../support/unpacked.ts';

const CONSOLE = 7;
/** Answers for a text console of 80 by 50, the one size at which gpm does not scale its motion. */
const PRETEND_CONSOLE = `
#define _GNU_SOURCE
#include <dlfcn.h>
#include <asm/ioctls.h>
#include <linux/kd.h>
#include <linux/tiocl.h>
#include <linux/vt.h>

int ioctl(int fd, unsigned long request, void *argument) {
  unsigned short *words = argument;
  unsigned char *subcode = argument;
  switch (request) {
    case VT_GETSTATE: words[0] = ${CONSOLE}; return 0;
    case TIOCGWINSZ: words[0] = 50; words[1] = 80; return 0;
    case KDGETMODE: *(int *)argument = KD_TEXT; return 0;
    case TIOCLINUX: if (*subcode == TIOCL_GETSHIFTSTATE) *subcode = 0; return 0;
  }
  int (*next)(int, unsigned long, void *) = dlsym(RTLD_NEXT, "ioctl");
  return next(fd, request, argument);
}`;

/** In its own mount namespace, /dev has only the ptys and a plain file for a console. It stops if that fails. */
const CONFINE = `set -e
mount -n --bind /dev/pts "$JAIL/dev/pts"
mount -n --rbind "$JAIL/dev" /dev
mount -n --bind "$JAIL/run" /run
test -f /dev/tty0
LD_PRELOAD="$SHIM" exec gpm -D "$@"`;

/** From gpm.h. */
const EVENT = { bytes: 28, buttons: 0, dx: 4, dy: 6, type: 12 };
const GPM_UP = 8;
const WHEEL = { up: 16, down: 32 };

let shim: Promise<string> | undefined;

async function compileShim() {
  const path = scratchPath('console.so');
  await output('gcc', ['-shared', '-fPIC', '-o', path, '-x', 'c', '-'], { input: PRETEND_CONSOLE });
  return path;
}

function tryConnect(path: string) {
  return new Promise<Socket | undefined>((resolve) => {
    const socket = connect(path, () => resolve(socket)).on('error', () => resolve(undefined));
  });
}

/** A Gpm_Connect that asks for every event, with any modifier keys. */
function subscription() {
  const request = Buffer.alloc(16);
  request.writeUInt16LE(0xffff, 0);
  request.writeUInt16LE(0xffff, 6);
  request.writeInt32LE(process.pid, 8);
  return request;
}

/** gpm gives the buttons that are held, but in a release those that came up, and the wheel as two more buttons. */
function reportsOf(events: Buffer) {
  let held = 0;
  return Array.from({ length: Math.floor(events.length / EVENT.bytes) }, (_, index) => {
    const event = events.subarray(index * EVENT.bytes);
    held = event.readInt32LE(EVENT.type) & GPM_UP ? held ^ event[EVENT.buttons] : event[EVENT.buttons];
    const wheel = Math.sign(held & WHEEL.down) - Math.sign(held & WHEEL.up);
    return { dx: event.readInt16LE(EVENT.dx), dy: event.readInt16LE(EVENT.dy), wheel, buttons: held & 7 };
  });
}

/** Starts gpm on a device, and resolves once it reports to us. The result gives its reports since then. */
export async function startGpm(type: string, device: string) {
  const jail = scratchFolder();
  for (const folder of ['dev/pts', 'run']) mkdirSync(join(jail, folder), { recursive: true });
  writeFileSync(join(jail, 'dev/tty0'), '');
  shim ??= compileShim();
  const env = { PATH: `${await unpacked('gpm')}/usr/sbin:${process.env.PATH}`, JAIL: jail, SHIM: await shim };
  const gpmArgs = ['-m', device, '-t', type, '-a', '1', '-r', '100'];
  const confined = ['--mount', '--propagation', 'private', 'sh', '-c', CONFINE, 'sh', ...gpmArgs];
  const gpm = start('unshare', confined, { env, detached: true });
  onTestFinished(async () => void (gpm.child.kill('SIGKILL') && (await gpm.done)));

  let socket: Socket | undefined;
  await until(async () => {
    if (gpm.child.exitCode !== null) throw new Error(`gpm ended: ${gpm.stderr()}`);
    socket = await tryConnect(join(jail, 'dev/gpmctl'));
    return socket;
  });
  let events = Buffer.alloc(0);
  socket?.on('data', (chunk) => {
    events = Buffer.concat([events, chunk]);
  });
  socket?.write(subscription());
  // A new client is first told where the pointer is.
  await until(() => events.length >= EVENT.bytes);
  return () => reportsOf(events.subarray(EVENT.bytes));
}
