// Wireshark scans for interfaces as it starts, and 4.0 again whenever a link comes or goes: five times over for one
// container's restart. A scan is a List call, then an Options call for each interface, and the GUI stands still for it.
import { constants, mkdirSync, openSync, writeFileSync, writeSync } from 'node:fs';
import { basename, dirname } from 'node:path';
import { descriptorPath, descriptorsOf } from '../linux/processes.ts';
import { askDescriptor } from '../linux/system-files.ts';
import { attempt } from '../support/errors.ts';
import { packageVersion } from '../support/package.ts';
import { describeOptions, parseVersion } from './config.ts';
import { CONTROLS } from './controls.ts';
import { sentence } from './grammar.ts';
import { dialogOf, listInterfaces, requireInterface } from './interfaces.ts';

/** The names that Wireshark gives the control pipes of a running capture. */
const TO_CAPTURE = /^wireshark_control_ws_to_ext_devcap-\S+$/;
const FROM_CAPTURE = /^wireshark_control_ext_to_ws_devcap-\S+$/;
/** A header whose length is 0. */
const END_OF_MESSAGES = Buffer.from('T\0\0\0\0\0');
const CUT_OFF = 'If a comment stays in this box, use Tools > devcap';

/** Leaves the answers to the Options calls for the installed launcher, which gives each once, without starting Node. */
async function leaveDialogs(names: readonly string[], prefix: string): Promise<void> {
  const leave = async (name: string): Promise<void> => {
    const text = await describeOptions(dialogOf(requireInterface(name)), parseVersion());
    writeFileSync(prefix + name, text, { mode: 0o600 });
  };
  attempt(() => mkdirSync(dirname(prefix), { recursive: true, mode: 0o700 }));
  // Without its file, a call only takes longer.
  await Promise.allSettled(names.map(leave));
}

/**
 * Each scan replaces the toolbar, and Wireshark connects the new one only as a capture starts. It forgets the old one's
 * pipes, so dissectors/menu.lua can still write to the capture. Its thread that reads the other pipe would spin from the
 * capture's end until Wireshark's, unless a message ends it. Gives whether a capture has lost its toolbar.
 */
function closeLostToolbar(): boolean {
  const paths = descriptorsOf(process.ppid).map((fd) => descriptorPath(process.ppid, fd));
  for (const path of paths.filter((each) => FROM_CAPTURE.test(basename(each)))) {
    askDescriptor(
      () => openSync(path, constants.O_WRONLY | constants.O_NONBLOCK),
      (fd) => writeSync(fd, END_OF_MESSAGES),
    );
  }
  return paths.some((each) => TO_CAPTURE.test(basename(each)));
}

/** The answer to `--extcap-interfaces`. */
export async function answerScan(): Promise<string> {
  const marker = closeLostToolbar() ? { ...CONTROLS.marker, placeholder: CUT_OFF } : CONTROLS.marker;
  const interfaces = await listInterfaces();
  const { DEVCAP_ANSWERS } = process.env;
  if (DEVCAP_ANSWERS) await leaveDialogs([...interfaces.keys()], DEVCAP_ANSWERS);
  return [
    sentence('extcap', { version: packageVersion(), display: 'devcap' }),
    ...[...interfaces].map(([value, display]) => sentence('interface', { value, display })),
    ...Object.values({ ...CONTROLS, marker }).map((control) => sentence('control', control)),
  ].join('');
}
