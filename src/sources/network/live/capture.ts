import { FaultError } from '../../../support/errors.ts';
import type { Capture } from '../../kit/source.ts';
import { Attachments } from './attachments.ts';
import { PairFinder } from './finder.ts';
import type { VethOptions } from './options.ts';
import { type PairRequest, PairRun } from './run.ts';
import { checkSelection } from './selection/select.ts';
import { Access, PermissionError } from './taps/access.ts';

/** Captures with the privilege that this process has. */
async function openHere(options: VethOptions, request: PairRequest, access: Access): Promise<Capture> {
  const attachments = new Attachments();
  const finder = new PairFinder(options, access, attachments, request.reporter);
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
  return {
    run: (sink) => new PairRun(sink, attachments, options.follow ? finder : undefined, access, request).run(),
    close,
  };
}

/** Whether the choice is open-ended, so that what an ordinary user can see may not be all of it. */
function reachesBeyondSight({ all, follow, device }: VethOptions): boolean {
  return all || follow || device.some((name) => name.includes('*'));
}

export async function openVeth(options: VethOptions, request: PairRequest): Promise<Capture> {
  checkSelection(options);
  const { elevate } = options;
  const access = new Access(options, request.bpf, elevate === undefined);
  if (elevate === undefined) return openHere(options, request, access);
  const isRoot = process.geteuid?.() === 0;
  if (isRoot || !reachesBeyondSight(options)) {
    try {
      return await openHere(options, request, access);
    } catch (error) {
      if (!(error instanceof (isRoot ? PermissionError : FaultError))) throw error;
    }
  }
  return (await import('./elevate/parent.ts')).openElevated(elevate, options, request);
}
