import type { OptionSchema, OptionValues } from '../../../kit/options/schema.ts';
import { FAR_OPTIONS } from '../options.ts';

const NOT_LISTED_YET = { value: '', label: '(press Reload to ask the cluster)' };

export const OPTIONS = {
  context: {
    type: 'string',
    label: 'Context',
    help: "The kubeconfig's context; by default the current one.",
    group: 'Pods',
    placeholder: 'NAME',
  },
  namespace: {
    type: 'string',
    label: 'Namespace',
    help: "The pods' namespace, also as -n; by default the context's. Repeat it for several.",
    group: 'Pods',
    placeholder: 'NAME',
    validation: { pattern: '[a-z0-9][a-z0-9-]*', expected: 'the name of a namespace' },
    yieldsTo: ['all-namespaces'],
    repeatable: true,
  },
  'all-namespaces': {
    type: 'boolflag',
    label: 'All namespaces',
    help: 'Take the pods that the labels match in every namespace, also as -A.',
    group: 'Pods',
  },
  pod: {
    type: 'editselector',
    label: 'Pod',
    help: 'A pod by name, or the pods of a workload or service, such as deploy/cart; repeat it, or use commas, for several. In Wireshark, Reload lists them.',
    group: 'Pods',
    placeholder: 'NAME',
    repeatable: true,
    choices: async (dialog) => (dialog ? (await import('./pods.ts')).podChoices(dialog) : [NOT_LISTED_YET]),
  },
  selector: {
    type: 'string',
    label: 'Labels',
    help: 'Take the pods that this label selector matches, such as app=cart, also as -l. Repeat it to take the pods of each.',
    group: 'Pods',
    placeholder: 'LABELS',
    repeatable: true,
  },
  image: {
    type: 'string',
    label: 'Debug image',
    help: 'An image with sh and tcpdump, to add as an ephemeral container to each pod that cannot capture by itself.',
    group: 'Pods',
    placeholder: 'IMAGE',
  },
  follow: {
    type: 'boolflag',
    label: 'Follow',
    help: 'Take matching pods as they appear, as in a rollout, and reconnect one that is lost.',
    group: 'Pods',
  },
  ...FAR_OPTIONS,
} as const satisfies OptionSchema;

export type KubeOptions = OptionValues<typeof OPTIONS>;
