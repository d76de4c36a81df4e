import { MAX_FRAME_BYTES } from '../../../capfile/frame.ts';
import type { OptionSchema, OptionValues } from '../../kit/options/schema.ts';

/** How the far tcpdump is to capture, on a host or in a pod. */
export const FAR_OPTIONS = {
  device: {
    type: 'string',
    label: 'Device',
    help: 'The far network device, such as eth0; by default any, which takes all of them as cooked frames.',
    group: 'Capture',
    placeholder: 'NAME',
    validation: { pattern: '[^-].*', expected: 'the name of a device' },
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
    help: "The far kernel's buffer in MiB: by default 32, and less where memory is short.",
    group: 'Capture',
    placeholder: 'MIB',
    range: [1, 2047],
  },
  immediate: {
    type: 'boolflag',
    label: 'Send each frame at once',
    help: 'Have tcpdump send each frame at once, not within a second; a burst then overflows its buffer much sooner.',
    group: 'Capture',
  },
  promiscuous: {
    type: 'boolflag',
    label: 'Promiscuous mode',
    help: 'Also take the frames that are meant for other machines, as on a mirror port.',
    group: 'Capture',
  },
  'correct-clocks': {
    type: 'boolflag',
    label: 'Correct clocks',
    help: "Shift each far side's timestamps by the measured offset of its clock from this machine's.",
    group: 'Capture',
  },
} as const satisfies OptionSchema;

export type FarOptions = OptionValues<typeof FAR_OPTIONS> & { readonly follow: boolean };
