// Pods as the API gives them, and the choice among them.
import type { Choice, GivenOptions } from '../../../kit/options/schema.ts';
import { Kubectl } from './kubectl.ts';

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
    readonly labels?: Readonly<Record<string, string>>;
    readonly ownerReferences?: readonly { readonly kind: string; readonly name: string }[];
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
