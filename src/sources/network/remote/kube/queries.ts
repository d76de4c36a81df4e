// The pods that the options choose, as questions for the cluster.
import { FaultError, UsageError } from '../../../../support/errors.ts';
import { printable } from '../../../../support/printable.ts';
import type { Kubectl } from './kubectl.ts';
import type { KubeOptions } from './options.ts';
import type { Pod } from './pods.ts';
import { belongsTo, parseReference, type Reference, selectorOf, type Workload } from './workloads.ts';

const NAME = /^[a-z0-9][a-z0-9.-]*$/;

/** One name, workload or selector in one namespace, or in all. */
export interface Query {
  readonly kubectl: Kubectl;
  /** What was asked for, in messages. */
  readonly wanted: string;
  /** Set for a single pod. */
  readonly name?: string;
  /** For `kubectl get pods`. */
  readonly flags: readonly string[];
  matches(pod: Pod): boolean;
}

function referencesIn(lists: readonly string[]): Reference[] {
  return [...new Set(lists.flatMap((list) => list.split(',')).map((word) => word.trim()))].map((word) => {
    const reference = parseReference(word) ?? { kind: 'pod', name: word };
    if (NAME.test(reference.name)) return reference;
    throw new UsageError(
      `--pod must be the name of a pod, or a workload such as deploy/cart, not "${printable(word)}"`,
    );
  });
}

function checkChoice(options: KubeOptions, references: readonly Reference[], namespaces: number): void {
  const { selector, image, 'all-namespaces': isEverywhere } = options;
  if (references.length > 0 === selector.length > 0)
    throw new UsageError('choose pods with either --pod NAME or --selector LABELS');
  if (isEverywhere && namespaces > 0) throw new UsageError('give either --all-namespaces or --namespace');
  if (isEverywhere && references.length > 0)
    throw new UsageError('a name is looked up in one namespace; give --namespace, or --selector with --all-namespaces');
  if (image !== undefined && namespaces > 1 && references.length + new Set(selector).size > 1) {
    throw new UsageError(
      'each choice of pods applies in each namespace, so --image could be added to a pod that you did not mean; run a capture for each namespace',
    );
  }
}

/** With several namespaces, a workload need be in only one of them. */
export async function queriesOf(options: KubeOptions, cluster: Kubectl, signal?: AbortSignal): Promise<Query[]> {
  const references = referencesIn(options.pod);
  const namespaces = [...new Set(options.namespace)];
  checkChoice(options, references, namespaces.length);
  const scope = options['all-namespaces'] ? ['--all-namespaces'] : [];
  const queries: Query[] = [];
  for (const kubectl of namespaces.length > 0 ? namespaces.map((each) => cluster.in(each)) : [cluster]) {
    for (const wanted of new Set(options.selector))
      queries.push({ kubectl, wanted, flags: [...scope, `--selector=${wanted}`], matches: () => true });
    for (const reference of references) {
      const { kind, name } = reference;
      if (kind === 'pod') {
        queries.push({ kubectl, wanted: name, name, flags: [], matches: (pod) => pod.metadata.name === name });
        continue;
      }
      const lenient = namespaces.length > 1 ? ['--ignore-not-found'] : [];
      const found = await kubectl.call(['get', kind, name, '--output=json', ...lenient], signal);
      if (found === '') continue;
      const flags = [`--selector=${selectorOf(reference, JSON.parse(found) as Workload)}`];
      queries.push({ kubectl, wanted: `${kind}/${name}`, flags, matches: (pod) => belongsTo(reference, pod) });
    }
  }
  const absent = references.find(
    ({ kind, name }) => kind !== 'pod' && !queries.some(({ wanted }) => wanted === `${kind}/${name}`),
  );
  if (absent)
    throw new FaultError(`none of the namespaces has ${absent.kind}/${absent.name}; check the name and --context`);
  return queries;
}
