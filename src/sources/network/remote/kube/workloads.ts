// What kubectl calls KIND/NAME, and the pods that it stands for.
import { UsageError } from '../../../../support/errors.ts';
import type { Pod } from './pods.ts';

/** Each kind by its name, with kubectl's short form. */
const KINDS = {
  pod: 'po',
  deployment: 'deploy',
  statefulset: 'sts',
  daemonset: 'ds',
  replicaset: 'rs',
  replicationcontroller: 'rc',
  job: 'job',
  service: 'svc',
  cronjob: 'cj',
};
const REFERENCE = /^([a-z]+)(?:\.v1)?(?:\.apps|\.batch)?\/(.*)$/is;

export interface Reference {
  readonly kind: string;
  readonly name: string;
}

interface LabelSelector {
  readonly matchLabels?: Readonly<Record<string, string>>;
  readonly matchExpressions?: readonly {
    readonly key: string;
    readonly operator: string;
    readonly values?: string[];
  }[];
}

export interface Workload {
  /** That of a service or a replication controller holds only labels. */
  readonly spec: { readonly selector?: LabelSelector };
}

export function parseReference(word: string): Reference | undefined {
  const [, typed = '', name] = REFERENCE.exec(word) ?? [];
  const found = Object.entries(KINDS).find(([kind, short]) => [kind, `${kind}s`, short].includes(typed.toLowerCase()));
  return found && { kind: found[0], name };
}

/** Its selector, as `--selector` takes it. */
export function selectorOf({ kind, name }: Reference, { spec: { selector = {} } }: Workload): string {
  const isPlain = kind === 'service' || kind === 'replicationcontroller';
  const { matchLabels = {}, matchExpressions = [] } = isPlain ? { matchLabels: selector } : selector;
  const terms = [
    ...Object.entries(matchLabels).map(([key, value]) => `${key}=${value}`),
    ...matchExpressions.map(({ key, operator, values = [] }) =>
      operator.endsWith('In')
        ? `${key} ${operator.toLowerCase()} (${values})`
        : `${operator === 'Exists' ? '' : '!'}${key}`,
    ),
  ];
  // An empty selector would match every pod.
  if (terms.length === 0) throw new UsageError(`${kind}/${name} selects no pods; name them, or give --selector LABELS`);
  return terms.join(',');
}

/** A workload's selector may also match the pods of another, such as its canary. A service does mean all of them. */
export function belongsTo({ kind, name }: Reference, { metadata: { ownerReferences = [], labels } }: Pod): boolean {
  const [ownerKind, ownerName] =
    kind === 'deployment' ? ['replicaset', `${name}-${labels?.['pod-template-hash']}`] : [kind, name];
  return (
    kind === 'service' ||
    ownerReferences.some((each) => each.kind.toLowerCase() === ownerKind && each.name === ownerName)
  );
}
