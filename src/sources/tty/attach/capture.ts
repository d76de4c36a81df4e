import type { Capture, CaptureRequest } from '../../source.ts';
import type { TtyOptions } from '../source.ts';

// PLACEHOLDER
export function attach(_options: TtyOptions, _request: CaptureRequest): Promise<Capture> {
  return Promise.reject(new Error('not built'));
}
