// Pods as the API gives them, and the choice among them.
import { UsageError } from '../../../../support/errors.ts';
import { printable } from '../../../../support/printable.ts';
import type { Choice, GivenOptions } from '../../../kit/options/schema.ts';
import { Kubectl } from './kubectl.ts';

const POD_NAME = /^[a-z0-9][a-z0-9.-]*$/;
/** Wireshark's dialog is frozen until the list comes. */
const RELOAD_TIMEOUT = '--request-timeout=5s';

interface ContainerStatus {
  readonly name: string;
  readonly state: {
    readonly running?: object;
    readonly waiting?: { readonly reason?: string; readonly message?: string };
    readonly terminated?: { readonly reason?: string; readonly message?: string };
  };
}

export interface Pod {
  readonly metadata: {
    readonly name: string;
    readonly namespace: string;
    readonly uid: string;
    readonly deletionTimestamp?: string;
  };
  readonly spec: {
    readonly nodeName?: string;
    readonly hostNetwork?: boolean;
    readonly ephemeralContainers?: readonly { readonly name: string; readonly image: string }[];
  };
  readonly status: {
    readonly phase?: string;
    readonly containerStatuses?: readonly ContainerStatus[];
    readonly ephemeralContainerStatuses?: readonly ContainerStatus[];
  };
}

export const isOver = ({ metadata, status }: Pod): boolean =>
  metadata.deletionTimestamp !== undefined || status.phase === 'Succeeded' || status.phase === 'Failed';

export const isRunning = (pod: Pod): boolean => pod.status.phase === 'Running' && !isOver(pod);

/** The names in `--pod`, which may be written pod/NAME, as kubectl prints them. */
export function podNames(given: readonly string[]): string[] {
  const names = given.flatMap((list) => list.split(',')).map((name) => name.trim().replace(/^pods?\//, ''));
  const bad = names.find((name) => !POD_NAME.test(name));
  if (bad !== undefined) throw new UsageError(`--pod must be the name of a pod, not "${printable(bad)}"`);
  return [...new Set(names)];
}

export async function getPods(kubectl: Kubectl, args: readonly string[], signal?: AbortSignal): Promise<Pod[]> {
  const output = await kubectl.call(['get', 'pods', '--output=json', ...args], signal);
  const answer = JSON.parse(output || '{"items": []}') as Pod | { items: Pod[] };
  return 'items' in answer ? answer.items : [answer];
}

export async function podChoices(dialog: GivenOptions): Promise<Choice[]> {
  const [context, namespace] = ['context', 'namespace'].map((name) => dialog.get(name)?.at(-1));
  const pods = await getPods(new Kubectl({ context, namespace }), [RELOAD_TIMEOUT]);
  return pods
    .filter(isRunning)
    .map(({ metadata: { name }, spec }) => ({ value: name, label: `${name}  on ${spec.nodeName}` }));
}
