// What devcap and the tracer agree on.
import type { Recording } from '../../../protocols/devices/dev/ioctl-call.ts';
import type { SecretOptions } from '../../kit/dialogue/options.ts';
import type { NodeIdentity } from '../../kit/tracing/identity.ts';

export interface DevSettings extends Recording {
  /** With neither, every device but the terminals. */
  readonly nodes: readonly NodeIdentity[];
  readonly interfaces: readonly string[];
  readonly secrets: SecretOptions;
}
