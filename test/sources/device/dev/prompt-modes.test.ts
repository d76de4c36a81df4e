import { expect, it } from 'vitest';
import { deviceNumber } from '../../../../src/linux/device-number.ts';
import { LOCAL_FLAGS } from '../../../../src/linux/termios-flags.ts';
import { TtyIoctl } from '../../../../src/linux/tty-ioctls.ts';
import { PromptModes } from '../../../../src/sources/device/dev/prompt-modes.ts';

/** A call of a process that does not exist, so that no descriptor can be borrowed. */
const callOn = (minor: number, op: string, flags = 0, lflag = 0) => ({
  op,
  flags,
  fd: 3,
  thread: { id: 2 ** 22 + 1, pid: 2 ** 22 + 1 },
  file: { device: deviceNumber(188, minor), fileSystem: 5 },
  copyMemory: (_: number, into: Buffer) => into.writeUInt32LE(lflag, 12),
});

it("goes by the modes that a port's program last set or got", () => {
  const modes = new PromptModes();
  const isAtPrompt = (minor = 0) => modes.test(callOn(minor, 'read'));
  expect(isAtPrompt()).toBeUndefined();
  modes.learn(callOn(0, 'ioctl', TtyIoctl.TCGETS));
  expect([isAtPrompt(), isAtPrompt(1)]).toEqual([false, undefined]);
  modes.learn(callOn(0, 'ioctl', TtyIoctl.TCSETS, LOCAL_FLAGS.icanon));
  expect(isAtPrompt()).toBe(true);
});

it("takes no lines for passwords on a port that is not the program's terminal, such as a GPS", () => {
  const modes = new PromptModes();
  const own = { fd: 9999, thread: { id: process.pid, pid: process.pid } };
  modes.learn({ ...callOn(0, 'ioctl', TtyIoctl.TCSETS, LOCAL_FLAGS.icanon), ...own });
  expect(modes.test({ ...callOn(0, 'read'), ...own })).toBe(false);
});
