import type { SerialPort } from 'serialport';
import { FaultError, reason } from '../../../support/errors.ts';
import { ADDON_REMEDY } from '../../../support/executable.ts';
import { lazyModule } from '../../../support/lazy.ts';

const serialport = lazyModule<typeof import('serialport')>('serialport');

export type Binding = typeof SerialPort.binding;

/** The package's calls for this system, without the stream that it puts over them. */
export function binding(): Binding {
  try {
    return serialport().SerialPort.binding;
  } catch (error) {
    const cause = reason(error).trim().split('\n')[0];
    throw new FaultError(`serial ports need the serialport package here (${cause}); ${ADDON_REMEDY}`);
  }
}
