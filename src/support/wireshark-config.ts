import { existsSync } from 'node:fs';
import { homedir } from 'node:os';
import { join } from 'node:path';

/** This user's Wireshark configuration folder, found as Wireshark finds it. */
export function personalConfigFolder(): string {
  const { APPDATA, WIRESHARK_CONFIG_DIR, XDG_CONFIG_HOME } = process.env;
  if (WIRESHARK_CONFIG_DIR) return WIRESHARK_CONFIG_DIR;
  if (process.platform === 'win32') return join(APPDATA ?? homedir(), 'Wireshark');
  const current = join(XDG_CONFIG_HOME || join(homedir(), '.config'), 'wireshark');
  const legacy = join(homedir(), '.wireshark');
  return !existsSync(current) && existsSync(legacy) ? legacy : current;
}
