// koffi calls C libraries on any system. What may be asked of the kernel is for linux/libc.ts to say.

import { createRequire } from 'node:module';
import { machine } from 'node:os';
import type * as KoffiModule from 'koffi';
import { FaultError, reason } from './errors.ts';
import { ADDON_REMEDY } from './executable.ts';
import { lazy } from './lazy.ts';
import { packagePath } from './package.ts';

export type Koffi = typeof KoffiModule;

/** Where koffi's name for an ABI is not Node's for the processor. */
const ABI_NAMES: Readonly<Record<string, string>> = { arm: 'armhf', riscv64: 'riscv64d' };

/** Where npm puts the addon, for the version that package.json pins. */
export function addonPath(platform: string = process.platform, arch: string = process.arch): string {
  return `node_modules/@koromix/koffi-${platform}-${arch}/${platform}_${ABI_NAMES[arch] ?? arch}/koffi.node`;
}

/** koffi's own loader takes five times as long as its addon, to which it adds only deprecated names. */
function load(): Koffi {
  const require = createRequire(import.meta.url);
  try {
    return require(packagePath(addonPath()));
  } catch (error) {
    // The loader knows of other places, and of musl. Without it, the addon's own failure says more.
    try {
      return require('koffi');
    } catch {
      throw error;
    }
  }
}

/** koffi is optional and slow to load, so nothing asks for it before it has a call to make. */
export const koffi = lazy((): Koffi => {
  // Its addon would load there, and then end the process with an illegal instruction.
  if (process.arch === 'arm' && /^armv[56]/.test(machine())) {
    throw new FaultError(
      `the koffi package needs an ARMv7 or later, and this processor is ${machine()}; capture here from another machine, with ssh`,
    );
  }
  try {
    return load();
  } catch (error) {
    const cause = reason(error).split('\n')[0];
    throw new FaultError(`live devices need the koffi package (${cause}); ${ADDON_REMEDY}`);
  }
});

export const pointerBytes = lazy(() => koffi().sizeof('void *'));

/** Fills in members of a struct that are each as wide as a pointer, from the one with this index on. */
export function writeWords(struct: Buffer, index: number, values: readonly (number | bigint)[]): void {
  const size = pointerBytes();
  for (const [each, value] of values.entries()) {
    if (size === 8) struct.writeBigUInt64LE(BigInt(value), (index + each) * size);
    else struct.writeUInt32LE(Number(value), (index + each) * size);
  }
}
