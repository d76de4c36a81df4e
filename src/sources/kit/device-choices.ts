import type { Choice } from './options/schema.ts';
import type { Device } from './source.ts';

/** Devices as the rows of a selector. */
export function deviceChoices(devices: readonly Device[]): Choice[] {
  return devices.map(({ name, description }) => ({ value: name, label: `${name}  ${description}` }));
}
