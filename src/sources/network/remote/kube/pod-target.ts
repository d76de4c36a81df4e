// Finds, or adds, a container of a pod in which tcpdump can run.
import pLimit from 'p-limit';
import type { Reporter } from '../../../kit/source.ts';
import type { Target } from '../capture.ts';
import { type Explanation, FarFailure, NOT_PERMITTED } from '../failure.ts';
import type { Job } from '../far-script.ts';
import { Startup } from '../startup.ts';
import { FarStream } from '../stream.ts';
import { addDebugContainer, awaitDebugContainer, findDebugContainer, IDLE_MINUTES } from './debug-container.ts';
import { CLUSTER_EXPLANATIONS, type Kubectl } from './kubectl.ts';
import { awaitPod, getPods, isOver, isRunning, type Pod, runningContainers } from './pods.ts';

/** On a node's own network the stream passes the runtime on loopback, then the kubelet, an API server or its tunnel. */
const STREAM_ON_NODE = 'tcp and (port 10250 or port 6443 or port 8132 or (src host 127.0.0.1 and dst host 127.0.0.1))';
const UNDER_GVISOR = 'gVisor seldom lets a pod capture; its node can, with the ssh source';
const GONE_CHECK_MS = 10_000;

const EXPLANATIONS: readonly Explanation[] = [
  ...CLUSTER_EXPLANATIONS,
  // runc and crun say the first, and gVisor the others.
  [/executable file .*not found|error finding executable|failed to load \S*sh: no such file/, 'unfit', 'has no sh'],
  [/(?<=OCI runtime exec failed: ).*(?:permission denied|exec format error).*/i, 'unfit', 'cannot run sh: $&'],
  [/^command terminated with exit code 137$/, 'passing', 'the container that ran tcpdump has ended'],
  [/^missing (\w+)$/, 'unfit', 'has no $1'],
  [NOT_PERMITTED, 'unfit', 'may not capture, which takes root and NET_RAW ($&)'],
  [/^restricted$/, 'unfit', 'may not run its tcpdump'],
];

export interface PodContext {
  readonly kubectl: Kubectl;
  readonly job: Job;
  readonly image: string | undefined;
  readonly reporter: Reporter;
}

export class PodTargets {
  private readonly name: string;
  /** The streams of a pod's devices connect one after another, so that only the first adds a container. */
  private readonly inTurn = pLimit(1);
  private isStale = false;
  /** The containers that were running when none could capture, in a pod that has more to start. */
  private unfit: string | undefined;

  constructor(
    private pod: Pod,
    private readonly context: PodContext,
  ) {
    this.name = `${pod.metadata.namespace}/${pod.metadata.name}`;
    if (pod.spec.hostNetwork) {
      context.reporter.warn(`${this.name} is on its node's network, so the capture leaves out ${STREAM_ON_NODE}`);
    }
  }

  of(device: string): Target {
    return {
      name: this.name,
      description: `in the pod ${this.name} on ${this.pod.spec.nodeName}`,
      device: this.context.job.options.device.length > 1 ? device : undefined,
      connect: (signal) => this.inTurn(() => this.connect(device, signal)),
      isGone: () => this.isGone(),
    };
  }

  private async connect(device: string, signal: AbortSignal): Promise<FarStream> {
    const { kubectl, image, reporter } = this.context;
    const hasOthers = (pod: Pod): boolean =>
      pod.status.phase !== 'Pending' || `${runningContainers(pod)}` !== this.unfit;
    if (this.unfit !== undefined && this.context.job.options.follow)
      await awaitPod(kubectl, this.pod, signal, hasOthers);
    if (this.isStale) await this.refresh(signal);
    this.isStale = true;
    const { pod } = this;
    if (!isRunning(pod)) throw new FarFailure(isOver(pod) ? 'gone' : 'passing', 'the pod is not running');
    const sandbox = /gvisor|runsc/.test(pod.spec.runtimeClassName ?? '') ? `. ${UNDER_GVISOR}` : '';
    let debug = findDebugContainer(pod, image);
    const obstacles: string[] = [];
    const open = (container: string): Promise<FarStream | undefined> =>
      this.openIn(container, device, signal).catch((failure: unknown) => {
        if (!(failure instanceof FarFailure) || failure.kind !== 'unfit') throw failure;
        const verb = /^(?:has|may|cannot) /.test(failure.message) ? '' : 'cannot capture: ';
        obstacles.push(`the container ${container} ${verb}${failure.message}`);
        return undefined;
      });
    for (const name of debug === undefined ? runningContainers(pod) : []) {
      const stream = await open(name);
      if (stream) return stream;
    }
    if (debug === undefined) {
      if (image === undefined) {
        const isPending = pod.status.phase === 'Pending';
        if (isPending) this.unfit = `${runningContainers(pod)}`;
        const cause = obstacles.join(', and ') || 'none of its containers is running';
        const remedy = 'name an image that has sh and tcpdump with --image, to add it as an ephemeral container';
        throw new FarFailure(
          isPending || obstacles.length === 0 ? 'passing' : 'unfit',
          `${cause}; ${remedy}${sandbox}`,
        );
      }
      debug = await addDebugContainer(kubectl, pod, image, signal);
      const life = `it stays in the pod's spec, and ends after ${IDLE_MINUTES} minutes without a capture`;
      reporter.note(`${this.name}: added the ephemeral container ${debug} of ${image}, as root; ${life}`);
    }
    await awaitDebugContainer(kubectl, pod, debug, signal);
    const stream = await open(debug);
    if (stream) return stream;
    throw new FarFailure(
      'unfit',
      `${obstacles.at(-1)}; check --image, and the namespace's Pod Security level${sandbox}`,
    );
  }

  private isGone(): Promise<boolean> {
    return this.refresh(AbortSignal.timeout(GONE_CHECK_MS)).then(
      () => isOver(this.pod),
      (failure: FarFailure) => failure.kind === 'gone',
    );
  }

  private async refresh(signal: AbortSignal): Promise<void> {
    const { name, uid } = this.pod.metadata;
    const [pod] = await getPods(this.context.kubectl, [name], signal);
    if (pod.metadata.uid !== uid) throw new FarFailure('gone', 'the pod has been replaced');
    this.pod = pod;
  }

  private openIn(container: string, device: string, signal: AbortSignal): Promise<FarStream> {
    const { kubectl, job } = this.context;
    const { metadata, spec } = this.pod;
    const command = kubectl.command('exec', '--stdin', `--container=${container}`, metadata.name, '--', 'sh');
    const own = spec.hostNetwork ? () => STREAM_ON_NODE : undefined;
    const startup = new Startup(this.name, kubectl.audience, 'kubectl exec');
    return FarStream.open({ command, explanations: EXPLANATIONS, startup }, { ...job, device, own }, signal);
  }
}
