import { FaultError, UsageError } from '../../../support/errors.ts';
import type { Capture, CaptureRequest } from '../../kit/source.ts';
import { statePlaces } from '../containers/state-files.ts';
import { Attachments } from './attachments.ts';
import { PairFinder } from './finder.ts';
import { type LinkRequest, promiscuityOf, type VethOptions } from './options.ts';
import { withoutOwnConnection } from './own-connection.ts';
import { PairRun } from './run.ts';
import { checkDedup } from './taps/dedup-sink.ts';
import { PermissionError, TapOpener } from './taps/opener.ts';

/** Captures with the privilege that this process has. */
async function openHere(options: VethOptions, request: LinkRequest, opener: TapOpener): Promise<Capture> {
  const attachments = new Attachments();
  const finder = new PairFinder(options, opener, attachments, request);
  const close = (): void => {
    finder.close();
    attachments.close();
  };
  try {
    await finder.start(options.elevate !== undefined);
  } catch (error) {
    close();
    throw error;
  }
  return { run: (sink) => new PairRun(sink, attachments, finder, opener, options, request.reporter).run(), close };
}

/** Whether what an ordinary user can see may not be all that the options mean. */
function reachesBeyondSight({ all, follow, device, container, netns, pid }: VethOptions): boolean {
  const choosesNothing = [device, container, netns, pid].every((given) => given.length === 0);
  return all || follow || choosesNothing || device.some((name) => name.includes('*'));
}

export async function openLinks(options: VethOptions, request: LinkRequest): Promise<Capture> {
  const { elevate } = options;
  const opener = new TapOpener(options, request.bpf, elevate === undefined);
  if (elevate === undefined) return openHere(options, request, opener);
  const isRoot = process.geteuid?.() === 0;
  if (isRoot || !reachesBeyondSight(options)) {
    try {
      return await openHere(options, request, opener);
    } catch (error) {
      if (!(error instanceof (isRoot ? PermissionError : FaultError))) throw error;
    }
  }
  return (await import('./elevate/parent.ts')).openElevated(elevate, options, request);
}

export function openVeth(options: VethOptions, request: CaptureRequest): Promise<Capture> {
  const { all, device } = options;
  if (all && device.length > 0) throw new UsageError('--all takes every pair; leave out --device');
  checkDedup(options);
  promiscuityOf(options);
  const { reporter, streams, oneLinkType, signal } = request;
  const bpf = withoutOwnConnection(request);
  return openLinks(options, { reporter, streams, oneLinkType, signal, bpf, places: statePlaces() });
}
