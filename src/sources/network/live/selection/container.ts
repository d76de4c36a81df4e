// From the word after --container to the namespaces that it means.
import { statOf } from '../../../../linux/system-files.ts';
import { type DevcapError, FaultError, UsageError } from '../../../../support/errors.ts';
import { printable } from '../../../../support/printable.ts';
import { type Container, describeContainer, labelOf, qualifiedPod, shortId } from '../../containers/container.ts';
import type { Owner } from '../../containers/directory.ts';
import { describeNamespace } from '../survey/names.ts';
import type { Namespace, Topology } from '../survey/topology.ts';
import { GET_PRIVILEGE, listed, NotFoundError, notFound } from './problems.ts';

const ID_PREFIX = /^[\da-f]{4,}$/;
const AS_IN_KUBECTL = /^(?:pods?|po)\//;

interface Rule {
  /** Tests a container on record, whether or not it runs. */
  readonly record?: (container: Container, word: string) => boolean;
  readonly owner?: (owner: Owner, word: string) => boolean;
  /** What a rule that only guesses goes by. */
  readonly guess?: string;
}

const namesPod = (word: string, pod: Container['pod']): boolean => word.replace(AS_IN_KUBECTL, '') === pod?.name;

function isCalled(container: Container, word: string): boolean {
  const { id, name, pod } = container;
  return namesPod(word, pod) || [id, shortId(id), name, qualifiedPod(container)].includes(word);
}

/** The first that matches anything ends the search. */
const RULES: readonly Rule[] = [
  { record: (each, word) => !each.isNested && isCalled(each, word) },
  { record: isCalled },
  { record: ({ service }, word) => service === word },
  { owner: ({ hostName }, word) => hostName === word, guess: 'host name' },
  { record: ({ id }, word) => ID_PREFIX.test(word) && id.startsWith(word) },
  { owner: ({ command, containers }, word) => command === word && containers.length === 0, guess: 'main process' },
  { owner: ({ command }, word) => command === word, guess: 'main process' },
];

/** Each namespace has its own entries in /proc/PID/net, which show even whose we may not open. */
function sharesOurNetwork(pid: number): boolean {
  return statOf(`/proc/${pid}/net/dev`)?.ino === statOf('/proc/self/net/dev')?.ino;
}

/** Why containers that are on record have no namespace to capture. */
function explain(containers: readonly Container[], { isPartial }: Topology): DevcapError {
  const container = containers.find(({ pid }) => pid) ?? containers.find(({ isRunning }) => isRunning) ?? containers[0];
  const what = printable(describeContainer(container));
  if (container.pid === undefined && !container.isRunning) {
    return new NotFoundError(`${what} is not running; start it, or wait for it with --follow`);
  }
  if (container.pid === undefined) {
    return new NotFoundError(`${what} has no process here; its engine may be on another host, or in a virtual machine`);
  }
  if (!sharesOurNetwork(container.pid)) {
    if (isPartial) return new FaultError(`no permission to enter ${what}; ${GET_PRIVILEGE}`);
    return new NotFoundError(`${what} is just starting or stopping; wait for it with --follow`);
  }
  const remedy = "to capture one of the host's links instead, give --device alone, and -f for its ports";
  return new NotFoundError(`${what} uses the host's network, so it has no link of its own; ${remedy}`);
}

export interface Found {
  readonly namespaces: readonly Namespace[];
  /** Set if a container was taken for something other than its name or ID. */
  readonly caveat?: string;
}

/** One word, looked for again and again under --follow. */
export class ContainerSearch {
  /** While a container restarts, no later rule may put another in its place. */
  private rules = RULES;

  constructor(
    private readonly word: string,
    private readonly takesEvery: boolean,
  ) {}

  /** Whether a running container has this name or ID on record. */
  isOnRecord({ containers }: Topology): boolean {
    return containers.some((each) => each.pid !== undefined && RULES.some(({ record }) => record?.(each, this.word)));
  }

  find(topology: Topology): Found {
    const { word } = this;
    for (const [index, { record, owner: fits, guess }] of this.rules.entries()) {
      const records = new Set(topology.containers.filter((each) => record?.(each, word)));
      const namespaces = topology.namespaces.filter(
        ({ owner }) => owner && (fits?.(owner, word) || owner.containers.some((each) => records.has(each))),
      );
      if (records.size === 0 && namespaces.length === 0) continue;
      this.rules = this.rules.slice(0, index + 1);
      if (namespaces.length === 0) throw explain([...records], topology);
      // The containers of a pod of Podman's can each have a network.
      const isOnePod = records.size > 0 && [...records].every(({ pod }) => !pod?.namespace && namesPod(word, pod));
      if (namespaces.length > 1 && !this.takesEvery && !isOnePod) throw this.ambiguity(namespaces);
      const taken = guess && namespaces.find(({ owner }) => owner?.containers.length);
      const caveat =
        taken && `no container is called ${word}, so ${describeNamespace(taken)} is taken for its ${guess}`;
      return { namespaces, caveat: caveat || undefined };
    }
    // Whoever waits for a container does not mean the next one that runs a program of that name.
    this.rules = this.rules.slice(0, RULES.length - 1);
    const known = topology.containers.flatMap((each) => [labelOf(each), each.name ?? [], each.service ?? []].flat());
    throw notFound(`there is no container or pod ${word}`, topology, word, known);
  }

  private ambiguity(namespaces: readonly Namespace[]): UsageError {
    const candidates = namespaces.map((each) => `--pid ${each.owner?.pid} for ${describeNamespace(each)}`);
    const count = `${namespaces.length} containers go by ${printable(this.word)}`;
    return new UsageError(`${count}; use ${listed(candidates)}, or take them all with --follow`);
  }
}
