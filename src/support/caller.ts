// The program that has started this process with the library's `startCapture`, and hears what a user would read.

/** Set in the environment of such a process. */
export const CALLER_VARIABLE = 'DEVCAP_CALLER';
/** The pipe that `-w -` then means. Before it lies Node's channel, for news and for the word to stop. */
export const CALLER_TRACE_FD = 4;
/** How long a capture and its command have to end, once they are asked to. */
export const STOP_GRACE_MS = 10_000;

export type News =
  | { readonly kind: 'running' }
  | { readonly kind: 'port' | 'warning' | 'urgent'; readonly text: string }
  | { readonly kind: 'error'; readonly text: string; readonly exitCode: number };

export const caller = { isThere: false, hasAskedToStop: false };

/** Gives false if there is no caller. */
export function tellCaller(news: News): boolean {
  // The callback takes the error of a caller that has gone.
  if (caller.isThere) process.send?.(news, undefined, undefined, () => {});
  return caller.isThere;
}
