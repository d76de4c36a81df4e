// What devcap and the tracer agree on.
import type { Recording } from '../../../protocols/devices/dev/ioctl-call.ts';
import type { SecretOptions } from '../../kit/dialogue/options.ts';
import type { NodeIdentity } from '../../kit/tracing/identity.ts';
import type { Channel } from './transfers.ts';

export interface DevSettings extends Recording {
  /** With neither, every device but the terminals. */
  readonly nodes: readonly NodeIdentity[];
  readonly interfaces: readonly string[];
  readonly secrets: SecretOptions;
}

/** The first is sent once. */
export type DevMessage = 'passed over a terminal' | Channel;
