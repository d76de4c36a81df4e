/** Later versions may lack the flag, and V8 prints an error for one that it does not know. */
const LAST_KNOWN_V8 = 12;

/**
 * Keeps V8's young generation at its first size, which fits the processor's cache. V8 would double it again and again
 * on seeing the state of flows survive, and each new page costs a fault. It is for the command, which owns its process.
 */
export async function keepYoungGenerationSmall(): Promise<void> {
  if (Number.parseInt(process.versions.v8, 10) > LAST_KNOWN_V8) return;
  (await import('node:v8')).setFlagsFromString('--semi-space-growth-factor=1');
}
