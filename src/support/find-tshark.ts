import { accessSync, constants, statSync } from 'node:fs';
import { delimiter, join } from 'node:path';

/** Where Wireshark's own installers put it, which is not on the path. */
export const TSHARK_PLACES = [
  '/Applications/Wireshark.app/Contents/MacOS/tshark',
  join(process.env.ProgramFiles ?? 'C:\\Program Files', 'Wireshark', 'tshark.exe'),
];

function isProgram(path: string): boolean {
  try {
    accessSync(path, constants.X_OK);
    return statSync(path).isFile();
  } catch {
    return false;
  }
}

/** It starts nothing. */
export function findTshark(): string | undefined {
  const folders = (process.env.PATH ?? '').split(delimiter).filter(Boolean);
  const name = process.platform === 'win32' ? 'tshark.exe' : 'tshark';
  return [...folders.map((folder) => join(folder, name)), ...TSHARK_PLACES].find(isProgram);
}
