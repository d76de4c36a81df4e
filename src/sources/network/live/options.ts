import { MAX_FRAME_BYTES } from '../../../capfile/frame.ts';
import { UsageError } from '../../../support/errors.ts';
import type { OptionSchema, OptionValues } from '../../kit/options/schema.ts';
import type { CaptureRequest } from '../../kit/source.ts';
import type { StatePlaces } from '../containers/state-files.ts';

export const OPTIONS = {
  container: {
    type: 'multicheck',
    label: 'Containers',
    help: 'Take the links of this container or pod, given by name or ID. Repeat it, or use commas, for several.',
    group: 'Links',
    placeholder: 'NAME',
    editable: true,
    choices: async () => (await import('./listing.ts')).listContainers(),
  },
  device: {
    type: 'selector',
    label: 'Link',
    help: 'A link, such as an end of a pair or lo, as NAME or NAMESPACE/NAME; * matches any text. Repeat it for several.',
    group: 'Links',
    placeholder: 'NAME',
    repeatable: true,
    choices: async () => (await import('./listing.ts')).listChoices(),
  },
  netns: {
    type: 'string',
    label: 'Namespace',
    help: 'Take the links of this network namespace, given by its name in ip-netns(8) or by its file. It can be repeated.',
    repeatable: true,
    group: 'Links',
    placeholder: 'NAME',
  },
  pid: {
    type: 'unsigned',
    label: 'Process',
    help: "Take the links of this process's network namespace. It can be repeated.",
    repeatable: true,
    group: 'Links',
    placeholder: 'PID',
    range: [1, 2 ** 22],
  },
  all: {
    type: 'boolflag',
    label: 'All links',
    help: "Capture every pair, each at one end, and the containers' other links.",
    group: 'Links',
  },
  follow: {
    type: 'boolflag',
    label: 'Follow',
    help: 'Take every container and link that matches, now or later, and carry on when one stops.',
    group: 'Links',
  },
  dedup: {
    type: 'boolflag',
    label: 'Leave out duplicates',
    help: 'Keep only the first copy of a frame that crosses several of the captured links.',
    group: 'Capture',
    ticked: true,
  },
  promiscuous: {
    type: 'boolflag',
    label: 'Promiscuous mode',
    help: 'Also take the frames that are meant for other machines, as on a mirror port. A bridge gives them anyway.',
    group: 'Capture',
  },
  'no-promiscuous-mode': {
    type: 'boolflag',
    label: 'No promiscuous mode',
    help: 'Do not put even a bridge into promiscuous mode; it then shows only its own traffic, not what it forwards.',
    group: 'Capture',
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
    help: "Each device's kernel buffer in MiB: by default 32, and down to 2 when many are captured.",
    group: 'Capture',
    placeholder: 'MIB',
    range: [1, 2047],
  },
  elevate: {
    type: 'selector',
    label: 'Get privilege with',
    help: 'If nothing else reaches the link, run the capturing child, and only that, through this program.',
    group: 'Capture',
    choices: [
      { value: 'sudo', label: 'sudo' },
      { value: 'pkexec', label: 'pkexec (asks in a window)' },
      { value: 'doas', label: 'doas' },
    ],
  },
} as const satisfies OptionSchema;

export type VethOptions = OptionValues<typeof OPTIONS>;

/** Which links are put into promiscuous mode. Without it, a bridge hands up nothing that it forwards. */
export type Promiscuity = 'all' | 'bridges' | 'none';

export function promiscuityOf(options: Pick<VethOptions, 'promiscuous' | 'no-promiscuous-mode'>): Promiscuity {
  if (!options['no-promiscuous-mode']) return options.promiscuous ? 'all' : 'bridges';
  if (options.promiscuous) throw new UsageError('give --promiscuous or --no-promiscuous-mode, not both');
  return 'none';
}

/** What a capture needs beside its options. All but the reporter and the signal go to a privileged child as JSON. */
export interface LinkRequest extends Pick<CaptureRequest, 'reporter' | 'bpf' | 'streams' | 'oneLinkType' | 'signal'> {
  /** The user's own, since sudo gives the child another environment. */
  readonly places: StatePlaces;
}
