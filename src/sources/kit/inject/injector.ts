// A run without `--inject` loads neither the filter compiler nor the protocols.
import type { CallInjector } from './calls.ts';
import type { FrameInjector } from './frames.ts';
import type { InjectionOptions } from './options.ts';

/** Refuses a bad rule, so call it before anything is opened. */
export async function frameInjector(options: InjectionOptions, decodeAs?: string): Promise<FrameInjector | undefined> {
  return options.inject.length > 0 ? new (await import('./frames.ts')).FrameInjector(options, decodeAs) : undefined;
}

/** The same for calls. */
export async function callInjector(options: InjectionOptions): Promise<CallInjector | undefined> {
  return options.inject.length > 0 ? new (await import('./calls.ts')).CallInjector(options) : undefined;
}
