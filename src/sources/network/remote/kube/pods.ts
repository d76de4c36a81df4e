// Pods as the API gives them, and the choice among them.
import { setTimeout as sleep } from 'node:timers/promises';
import type { Choice, GivenOptions } from '../../../kit/options/schema.ts';
import { FarFailure } from '../failure.ts';
import { Kubectl } from './kubectl.ts';

/** Wireshark's dialog is frozen until the list comes. */
const RELOAD_TIMEOUT = '--request-timeout=5s';
const FIRST_POLL_MS = 200;
const LAST_POLL_MS = 2000;

interface ContainerStatus {
  readonly name: string;
  readonly lastState?: { readonly terminated?: object };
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
    readonly runtimeClassName?: string;
    readonly hostNetwork?: boolean;
    readonly ephemeralContainers?: readonly { readonly name: string; readonly image: string }[];
  };
  readonly status: {
    readonly phase?: string;
    readonly initContainerStatuses?: readonly ContainerStatus[];
    readonly containerStatuses?: readonly ContainerStatus[];
    readonly ephemeralContainerStatuses?: readonly ContainerStatus[];
  };
}

export const isOver = ({ metadata, status }: Pod): boolean =>
  metadata.deletionTimestamp !== undefined || status.phase === 'Succeeded' || status.phase === 'Failed';

/** A pod that waits in Init is Pending, but has its network once an init container has run. */
export const isRunning = (pod: Pod): boolean =>
  !isOver(pod) &&
  (pod.status.phase === 'Running' ||
    (pod.status.initContainerStatuses ?? []).some(
      ({ state, lastState }) => state.running ?? state.terminated ?? lastState?.terminated,
    ));

/** Those that last come first. A sidecar is an init container that keeps running. */
export const runningContainers = ({ status }: Pod): string[] =>
  [...(status.containerStatuses ?? []), ...(status.initContainerStatuses ?? [])]
    .filter(({ state }) => state.running)
    .map(({ name }) => name);

export async function getPods(kubectl: Kubectl, args: readonly string[], signal?: AbortSignal): Promise<Pod[]> {
  const output = await kubectl.call(['get', 'pods', '--output=json', ...args], signal);
  const answer = JSON.parse(output || '{"items": []}') as Pod | { items: Pod[] };
  return 'items' in answer ? answer.items : [answer];
}

/** Asks for the pod again until it is as wanted, or has ended. */
export async function awaitPod(
  kubectl: Kubectl,
  known: Pod,
  signal: AbortSignal,
  isReady: (pod: Pod) => boolean,
): Promise<void> {
  for (let pod = known, pollMs = FIRST_POLL_MS; ; pollMs = Math.min(1.5 * pollMs, LAST_POLL_MS)) {
    if (isOver(pod) || pod.metadata.uid !== known.metadata.uid) throw new FarFailure('gone', 'the pod has ended');
    if (isReady(pod)) return;
    await sleep(pollMs, undefined, { signal });
    [pod] = await getPods(kubectl, [pod.metadata.name], signal);
  }
}

export async function podChoices(dialog: GivenOptions): Promise<Choice[]> {
  const [context, namespace] = ['context', 'namespace'].map((name) => dialog.get(name)?.at(-1));
  const pods = await getPods(new Kubectl({ context, namespace }), [RELOAD_TIMEOUT]);
  return pods
    .filter(isRunning)
    .map(({ metadata: { name }, spec }) => ({ value: name, label: `${name}  on ${spec.nodeName}` }));
}
