/** For looking into /proc, /sys and /dev, where things come and go and much is not ours to read. */
export function ifPresent<T>(look: () => T): T | undefined {
  try {
    return look();
  } catch {
    return undefined;
  }
}
