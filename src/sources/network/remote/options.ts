import type { OptionSchema, OptionValues } from '../../kit/options/schema.ts';
import { OPTIONS as LINK_OPTIONS } from '../live/options.ts';

/** How the far tcpdump is to capture, on a host or in a pod. */
export const FAR_OPTIONS = {
  device: {
    type: 'string',
    label: 'Device',
    help: 'The far network device, such as eth0; repeat it for several. By default any, which takes all of them as cooked frames.',
    group: 'Capture',
    placeholder: 'NAME',
    validation: { pattern: '[^-].*', expected: 'the name of a device' },
    repeatable: true,
  },
  dedup: LINK_OPTIONS.dedup,
  snaplen: LINK_OPTIONS.snaplen,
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
  promiscuous: LINK_OPTIONS.promiscuous,
  'no-promiscuous-mode': LINK_OPTIONS['no-promiscuous-mode'],
  'correct-clocks': {
    type: 'boolflag',
    label: 'Correct clocks',
    help: "Shift each far side's timestamps by the measured offset of its clock from this machine's.",
    group: 'Capture',
  },
} as const satisfies OptionSchema;

export type FarOptions = OptionValues<typeof FAR_OPTIONS> & { readonly follow: boolean; readonly run?: string };

/** Each has a tcpdump of its own, since that takes only one. */
export const devicesOf = ({ device }: FarOptions): string[] => (device.length > 0 ? [...new Set(device)] : ['any']);
