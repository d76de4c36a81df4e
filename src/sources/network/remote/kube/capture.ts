import { NameTable } from '../../../../capfile/address-names.ts';
import { attempt, FaultError, UsageError } from '../../../../support/errors.ts';
import { printable } from '../../../../support/printable.ts';
import type { Capture, CaptureRequest, Sink } from '../../../kit/source.ts';
import { RemoteCapture } from '../capture.ts';
import { checkedFilter } from '../far-script.ts';
import { Kubectl } from './kubectl.ts';
import { watchNames } from './names.ts';
import type { KubeOptions } from './options.ts';
import { PodTarget } from './pod-target.ts';
import { getPods, isOver, isRunning, type Pod, podNames } from './pods.ts';

export async function openKube(options: KubeOptions, request: CaptureRequest): Promise<Capture> {
  const { selector, image, follow } = options;
  const { reporter, signal } = request;
  const names = podNames(options.pod);
  if (names.length > 0 === Boolean(selector))
    throw new UsageError('choose pods with either --pod NAME or --selector LABELS');
  const kubectl = new Kubectl(options);
  const context = { kubectl, image, reporter, job: { options, filter: checkedFilter(request.bpf) } };
  const remote = new RemoteCapture(options, request);
  const taken = new Set<string>();
  const take = (pod: Pod): void => {
    if (taken.has(pod.metadata.uid)) return;
    taken.add(pod.metadata.uid);
    remote.add(new PodTarget(pod, context));
  };

  const labels = selector ? [`--selector=${selector}`] : [];
  const found = await getPods(
    kubectl,
    [...labels, ...names, ...(follow && !selector ? ['--ignore-not-found'] : [])],
    signal,
  );
  // A pod that was asked for, but is not running, is worth a word; one that has ended and merely matches is not.
  const pods = found.filter((pod) => (follow ? isRunning(pod) : !selector || !isOver(pod)));
  if (pods.length === 0) {
    const wanted = printable(selector ?? names.join(', '));
    if (!follow)
      throw new FaultError(`no running pod matches ${wanted}; check --namespace, or wait for one with --follow`);
    reporter.note(`waiting for a pod that matches ${wanted}`);
  }
  for (const pod of pods) take(pod);

  if (follow) {
    remote.isOpenEnded = true;
    let lastTrouble = '';
    const onLine = (line: string): void => {
      // A watch that is ended in the middle of a line starts again with every pod.
      const pod = attempt(() => JSON.parse(line) as Pod);
      if (pod && isRunning(pod) && (selector || names.includes(pod.metadata.name))) take(pod);
    };
    kubectl.watch(['pods', ...labels], '{@}', onLine, ({ message }) => {
      if (message !== lastTrouble) reporter.warn(`cannot watch for new pods: ${message}`);
      lastTrouble = message;
      return true;
    });
  }

  const early = new NameTable();
  let sink: Sink | undefined;
  watchNames(kubectl, (news) => (sink ? sink.addNames(news) : early.add(news)));
  const capture = await remote.open(() => kubectl.close());
  return {
    ...capture,
    run(given) {
      sink = given;
      sink.addNames(early.all);
      return capture.run(sink);
    },
  };
}
