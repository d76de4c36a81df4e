import type { OptionSchema, OptionValues } from '../../kit/options/schema.ts';
import type { Device } from '../../kit/source.ts';
import { deviceChoices } from '../../kit/source.ts';
import { TRACING_OPTIONS } from '../../kit/tracing/options.ts';

export async function mounts(): Promise<Device[]> {
  return process.platform === 'linux' ? (await import('./mounts.ts')).listMounts() : [];
}

export const OPTIONS = {
  mount: {
    type: 'editselector',
    label: 'Mount',
    help: 'A FUSE mount, whose running daemon is then followed.',
    placeholder: 'DIR',
    yieldsTo: ['command', 'pid'],
    choices: async () => deviceChoices(await mounts()),
  },
  ...TRACING_OPTIONS,
  snaplen: {
    type: 'unsigned',
    label: 'Snapshot length',
    help: 'How many bytes of the data of each read or write to keep; 0 keeps all that a frame can hold.',
    placeholder: 'BYTES',
    default: 0,
    range: [0, 2 ** 31 - 1],
  },
} as const satisfies OptionSchema;

export type FuseOptions = OptionValues<typeof OPTIONS>;
