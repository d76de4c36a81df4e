import { NameTable } from '../../../../capfile/address-names.ts';
import { attempt, FaultError } from '../../../../support/errors.ts';
import { printable } from '../../../../support/printable.ts';
import type { Capture, CaptureRequest, Reporter, Sink } from '../../../kit/source.ts';
import { RemoteCapture } from '../capture.ts';
import { checkedFilter } from '../far-script.ts';
import { devicesOf } from '../options.ts';
import { Audience } from '../startup.ts';
import { Kubectl } from './kubectl.ts';
import { watchNames } from './names.ts';
import type { KubeOptions } from './options.ts';
import { PodTargets } from './pod-target.ts';
import { getPods, isOver, isRunning, type Pod } from './pods.ts';
import { type Query, queriesOf } from './queries.ts';

/** Every pod is found before any is touched, so a mistake in one name adds no container to the others. */
async function findPods(queries: readonly Query[], options: KubeOptions, request: CaptureRequest): Promise<Pod[]> {
  const { follow, namespace } = options;
  const lenient = follow || new Set(namespace).size > 1 ? ['--ignore-not-found'] : [];
  const answers = await Promise.all(
    queries.map(async ({ kubectl, name, flags, matches }) => {
      const found = await getPods(kubectl, name ? [name, ...lenient] : flags, request.signal);
      // A pod that was asked for, but is not running, is worth a word; one that has ended and merely matches is not.
      return found.filter((pod) => matches(pod) && (follow ? isRunning(pod) : name || !isOver(pod)));
    }),
  );
  const pods = answers.flat();
  const unmetIn = (keys: readonly (string | undefined)[]): string =>
    printable(
      [...new Set(keys)].filter((key) => !keys.some((each, at) => each === key && answers[at].length > 0)).join(' or '),
    );
  const unmet = unmetIn(queries.map(({ wanted }) => wanted));
  const unused = unmetIn(queries.map(({ kubectl }) => kubectl.namespace));
  if (follow && unmet) request.reporter.note(`waiting for a pod that matches ${unmet}`);
  if (follow) return pods;
  const complaint = `no running pod matches ${unmet}; check --namespace, or wait for one with --follow`;
  if (pods.length === 0) throw new FaultError(complaint);
  if (unmet) request.reporter.warn(complaint);
  if (unused) request.reporter.warn(`no running pod matches in the namespace ${unused}`);
  return pods;
}

function watchPods(queries: readonly Query[], reporter: Reporter, take: (pod: Pod) => void): void {
  let lastTrouble = '';
  // The pods that are named in one namespace share a watch.
  const sharing = (query: Query): Query[] =>
    queries.filter(({ kubectl, flags }) => kubectl === query.kubectl && `${flags}` === `${query.flags}`);
  for (const query of queries.filter((each) => sharing(each)[0] === each)) {
    const onLine = (line: string): void => {
      // A watch that is ended in the middle of a line starts again with every pod.
      const pod = attempt(() => JSON.parse(line) as Pod);
      if (pod && isRunning(pod) && sharing(query).some(({ matches }) => matches(pod))) take(pod);
    };
    query.kubectl.watch(['pods', ...query.flags], '{@}', onLine, ({ message }) => {
      if (message !== lastTrouble) reporter.warn(`cannot watch for new pods: ${message}`);
      lastTrouble = message;
      return true;
    });
  }
}

export async function openKube(options: KubeOptions, request: CaptureRequest): Promise<Capture> {
  const { image, follow, context } = options;
  const { reporter, signal } = request;
  const job = { options, filter: checkedFilter(request.bpf) };
  const remote = new RemoteCapture(options, request);
  const cluster = new Kubectl({ context }, new Audience(request));
  const queries = await queriesOf(options, cluster, signal);
  const taken = new Set<string>();
  const take = (pod: Pod): void => {
    if (taken.has(pod.metadata.uid)) return;
    taken.add(pod.metadata.uid);
    const targets = new PodTargets(pod, { kubectl: cluster.in(pod.metadata.namespace), image, reporter, job });
    for (const device of devicesOf(options)) remote.add(targets.of(device));
  };
  for (const pod of await findPods(queries, options, request)) take(pod);
  remote.isOpenEnded = follow;
  if (follow) watchPods(queries, reporter, take);

  const early = new NameTable();
  let sink: Sink | undefined;
  const scopes = [...new Set(queries.map(({ kubectl }) => kubectl))];
  watchNames(scopes, (news) => (sink ? sink.addNames(news) : early.add(news)));
  const capture = await remote.open(() => cluster.close());
  return {
    ...capture,
    run(given) {
      sink = given;
      sink.addNames(early.all);
      return capture.run(sink);
    },
  };
}
