// What is known of a container, whoever told it.
import { textAt } from './json.ts';

export interface Container {
  readonly runtime: string;
  readonly id: string;
  readonly name?: string;
  /** A pod of Podman's has no namespace. */
  readonly pod?: { readonly name: string; readonly namespace?: string };
  /** Podman's files tell that it is in a pod, but only the engine knows the pod's name. */
  readonly hasUnnamedPod?: boolean;
  /** Podman's word that it holds a pod's namespaces, whatever it is called. */
  readonly isInfra?: boolean;
  /** A name that its replicas share: that of a container within its pod, or of a Compose or Swarm service. */
  readonly service?: string;
  /** Its main process. */
  readonly pid?: number;
  /** When `pid` was written down, in milliseconds since the epoch. */
  readonly recordedAt?: number;
  /** What its engine said, if that was asked. */
  readonly isRunning?: boolean;
  /** Whether its engine itself runs in a container. */
  readonly isNested?: boolean;
}

export const LONG_ID = /^[\da-f]{64}$/;
const PODMAN_INFRA = /^[\da-f]{12}-infra$/;
const SERVICE_LABELS = ['com.docker.compose.service', 'com.docker.swarm.service.name'];
/** The keys under which containerd and the kubelet note a pod's namespace, its name, and the container's name. */
const POD_LABELS = [
  ['io.kubernetes.cri.sandbox-namespace', 'io.kubernetes.cri.sandbox-name', 'io.kubernetes.cri.container-name'],
  ['io.kubernetes.pod.namespace', 'io.kubernetes.pod.name', 'io.kubernetes.container.name'],
] as const;

/** Adds what a container's labels or annotations say. */
export function withLabels(container: Container, labels: unknown): Container {
  for (const keys of POD_LABELS) {
    const [namespace = 'default', name, service] = keys.map((key) => textAt(labels, key));
    if (name === undefined) continue;
    const pod = { name, namespace };
    return { ...container, runtime: 'kubernetes', pod, service: service === 'POD' ? undefined : service };
  }
  return { ...container, service: SERVICE_LABELS.map((key) => textAt(labels, key)).find(Boolean) };
}

export function shortId(id: string): string {
  return LONG_ID.test(id) ? id.slice(0, 12) : id;
}

/** Kubernetes gives the network to the pod. Podman gives it to the pod's infra container, or each has its own. */
export function goesByPod(container: Container): boolean {
  return container.pod !== undefined && (container.pod.namespace !== undefined || isSandbox(container));
}

export function labelOf(container: Container): string {
  return (goesByPod(container) ? container.pod?.name : container.name) ?? shortId(container.id);
}

export function qualifiedPod({ pod }: Container): string | undefined {
  return pod?.namespace === undefined ? pod?.name : `${pod.namespace}/${pod.name}`;
}

/** "docker container web", "pod shop/cart". */
export function describeContainer(container: Container): string {
  return goesByPod(container)
    ? `pod ${qualifiedPod(container)}`
    : `${container.runtime} container ${labelOf(container)}`;
}

/** Whether a name that a person chose for it is still unknown. */
export function isNameless({ pod, hasUnnamedPod, name, id }: Container): boolean {
  return pod === undefined && (hasUnnamedPod || (name === undefined ? LONG_ID.test(id) : PODMAN_INFRA.test(name)));
}

/** Whether it only holds a pod's namespaces open. */
export function isSandbox({ pod, service, isInfra, name = '' }: Container): boolean {
  return pod?.namespace === undefined ? (isInfra ?? name.endsWith('-infra')) : service === undefined;
}

/** One record for each ID. An earlier record's word stands, and later ones fill in what it lacks. */
export function mergeRecords(records: readonly Container[]): Map<string, Container> {
  const merged = new Map<string, Container>();
  for (const record of records) {
    const earlier = Object.entries(merged.get(record.id) ?? {}).filter(([, value]) => value !== undefined);
    merged.set(record.id, { ...record, ...Object.fromEntries(earlier) });
  }
  return merged;
}
