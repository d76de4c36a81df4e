// The ephemeral container that devcap adds to a pod. It only sleeps, and tcpdump is run in it with `kubectl exec`: what
// a container's own process prints is copied to the node's log.
import { randomBytes } from 'node:crypto';
import { rmSync, writeFileSync } from 'node:fs';
import { now } from '../../../../lifetime/clock.ts';
import { scratchPath } from '../../../../lifetime/scratch.ts';
import { FarFailure } from '../failure.ts';
import type { Kubectl } from './kubectl.ts';
import { awaitPod, type Pod } from './pods.ts';

const PREFIX = 'devcap-';
/** The node may have to pull the image. */
const START_SECONDS = 120;
export const IDLE_MINUTES = 60;

/** It ends when no capture has run in it for a while, or when the pod ends and the last capture has left. */
const SLEEPER = `
busy() { for each in /proc/[0-9]*/comm; do read -r name <"$each"; case $name in tcpdump | dumpcap) return ;; esac; done 2>/dev/null; false; }
trap 'while busy; do sleep 1; done; exit' TERM
idle=0
while [ $idle -lt ${6 * IDLE_MINUTES} ]; do sleep 10 & wait; idle=$((idle + 1)); ! busy || idle=0; done`;

/** Root, also in a pod that runs as another user. Pod Security's baseline lets NET_RAW be kept, but not asked for. */
const AS_ROOT = { runAsUser: 0, runAsNonRoot: false };
const WITH_NET_RAW = { ...AS_ROOT, capabilities: { add: ['NET_RAW'] } };

/** One of devcap's that is running or on its way: of this image, if one is named. */
export function findDebugContainer({ spec, status }: Pod, image: string | undefined): string | undefined {
  const stateOf = (name: string) => status.ephemeralContainerStatuses?.find((each) => each.name === name)?.state;
  return spec.ephemeralContainers?.findLast(
    (each) =>
      each.name.startsWith(PREFIX) &&
      (image === undefined ? stateOf(each.name)?.running : each.image === image && !stateOf(each.name)?.terminated),
  )?.name;
}

/** Gives its name. */
export async function addDebugContainer(
  kubectl: Kubectl,
  pod: Pod,
  image: string,
  signal: AbortSignal,
): Promise<string> {
  const name = PREFIX + randomBytes(3).toString('hex');
  const custom = scratchPath(`${name}.json`);
  const add = (securityContext: object): Promise<string> => {
    writeFileSync(custom, JSON.stringify({ securityContext }));
    const flags = [`--container=${name}`, `--image=${image}`, '--image-pull-policy=IfNotPresent', `--custom=${custom}`];
    return kubectl.call(
      ['debug', pod.metadata.name, '--profile=baseline', ...flags, '--', 'sh', '-c', SLEEPER],
      signal,
    );
  };
  try {
    await add(WITH_NET_RAW).catch((failure: FarFailure) => {
      if (failure.kind === 'passing') throw failure;
      return add(AS_ROOT);
    });
    return name;
  } finally {
    rmSync(custom, { force: true });
  }
}

export function awaitDebugContainer(kubectl: Kubectl, known: Pod, name: string, signal: AbortSignal): Promise<void> {
  const began = now();
  return awaitPod(kubectl, known, signal, (pod) => {
    const { running, waiting, terminated } =
      pod.status.ephemeralContainerStatuses?.find((each) => each.name === name)?.state ?? {};
    if (running) return true;
    const trouble = terminated ?? (/Err|BackOff|Invalid/.test(waiting?.reason ?? '') ? waiting : undefined);
    if (trouble) {
      const cause = [trouble.reason, trouble.message].filter(Boolean).join(': ');
      throw new FarFailure('mistaken', `the container ${name} cannot start (${cause}); check --image`);
    }
    if (now() - began <= 1000 * START_SECONDS) return false;
    const state = waiting?.reason ?? 'its node has not reported on it';
    throw new FarFailure(
      'passing',
      `the container ${name} has not started after ${START_SECONDS} s (${state}); a later capture will use it if it does`,
    );
  });
}
