import { MAX_FRAME_BYTES } from '../../../capfile/frame.ts';
import type { OptionSchema, OptionValues } from '../../kit/options/schema.ts';

export const OPTIONS = {
  device: {
    type: 'selector',
    label: 'Pair',
    help: 'An end of a pair, as NAME or NAMESPACE/NAME, where * matches any text; repeat it for several.',
    group: 'Pair',
    placeholder: 'NAME',
    repeatable: true,
    choices: async () => (await import('./listing.ts')).listChoices(),
  },
  container: {
    type: 'string',
    label: 'Container',
    help: 'Look in this container or pod, given by name, ID or host name; without a device, take all of its pairs.',
    group: 'Pair',
    placeholder: 'NAME',
  },
  netns: {
    type: 'string',
    label: 'Namespace',
    help: 'Look in this network namespace, given by its name in ip-netns(8) or by its file.',
    group: 'Pair',
    placeholder: 'NAME',
  },
  pid: {
    type: 'unsigned',
    label: 'Process',
    help: "Look in this process's network namespace.",
    group: 'Pair',
    placeholder: 'PID',
    range: [1, 2 ** 22],
  },
  all: { type: 'boolflag', label: 'All pairs', help: 'Capture every pair, each at one end.', group: 'Pair' },
  follow: {
    type: 'boolflag',
    label: 'Follow',
    help: 'Wait for pairs that match later, and carry on when one is deleted or its container restarts.',
    group: 'Pair',
  },
  snaplen: {
    type: 'unsigned',
    label: 'Snapshot length',
    help: 'How many bytes of each frame to keep; 0 keeps all.',
    group: 'Capture',
    placeholder: 'BYTES',
    default: MAX_FRAME_BYTES,
    range: [0, MAX_FRAME_BYTES],
  },
  'buffer-size': {
    type: 'unsigned',
    label: 'Buffer size (MiB)',
    help: "Each device's kernel buffer in MiB: by default 32, and down to 4 when many are captured.",
    group: 'Capture',
    placeholder: 'MIB',
    range: [1, 2047],
  },
  elevate: {
    type: 'selector',
    label: 'Get privilege with',
    help: 'If nothing else reaches the pair, run the capturing child, and only that, through this program.',
    group: 'Capture',
    choices: [
      { value: 'sudo', label: 'sudo' },
      { value: 'pkexec', label: 'pkexec (asks in a window)' },
      { value: 'doas', label: 'doas' },
    ],
  },
} as const satisfies OptionSchema;

export type VethOptions = OptionValues<typeof OPTIONS>;
