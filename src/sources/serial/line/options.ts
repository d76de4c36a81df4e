// What the declarations of the three serial sources share.
import { lackOf } from '../../../support/system.ts';
import type { OptionSchema } from '../../kit/options/schema.ts';
import type { Device } from '../../kit/source.ts';
import { deviceChoices } from '../../kit/source.ts';

/** Whether devcap can make ptys and trace programs on this system. */
export const HAS_PTYS = lackOf('linux-64') === undefined;

export const MAX_BAUD = 2 ** 31 - 1;

/** The names are those of protocols/sermouse/wire-formats.ts, which discovery need not load. */
export const MOUSE_PROTOCOL_CHOICES = [
  { value: 'microsoft', label: 'Microsoft, two buttons' },
  { value: 'microsoft3', label: 'Microsoft, three buttons' },
  { value: 'logitech', label: 'Logitech, three buttons' },
  { value: 'wheel', label: 'Microsoft IntelliMouse, with a wheel' },
  { value: 'mousesystems', label: 'Mouse Systems' },
  { value: 'sun', label: 'Sun' },
  { value: 'mm', label: 'MM series' },
] as const;

export async function serialPorts(): Promise<readonly Device[]> {
  const { listPorts, listPackagePorts } = await import('./port-list.ts');
  return process.platform === 'linux' ? listPorts() : listPackagePorts();
}

export const PORT_OPTION = {
  type: 'editselector',
  label: 'Serial port',
  placeholder: 'PATH',
  choices: async () => deviceChoices(await serialPorts()),
} as const satisfies Partial<OptionSchema[string]>;

export const MOUSE_BAUD_OPTION = { type: 'unsigned', label: 'Bit rate', default: 1200, range: [50, MAX_BAUD] } as const;
