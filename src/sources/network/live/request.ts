import type { CaptureRequest } from '../../kit/source.ts';
import type { StatePlaces } from '../containers/state-files.ts';

/** What a capture needs beside its options. All but the reporter and the signal go to a privileged child as JSON. */
export interface LinkRequest extends Pick<CaptureRequest, 'reporter' | 'bpf' | 'streams' | 'oneLinkType' | 'signal'> {
  /** The user's own, since sudo gives the child another environment. */
  readonly places: StatePlaces;
}
