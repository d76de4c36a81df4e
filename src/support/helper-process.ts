/** The arguments for an sh that runs a command until its stdin closes, which also happens if we are killed. */
export function tethered(command: readonly string[]): string[] {
  return ['-c', 'exec 3<&0; (read -r _ <&3; kill $$) >/dev/null 2>&1 & exec "$@"', 'sh', ...command];
}
