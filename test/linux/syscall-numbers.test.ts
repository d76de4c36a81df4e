import { expect, it } from 'vitest';
import { ABIS } from '../../src/linux/syscall-numbers.ts';
import { type Claim, falseClaims, HEADER_NEEDS, TARGETS } from '../support/c-headers.ts';
import { lacks } from '../support/needs.ts';

const AUDIT_NAMES = { x64: 'X86_64', ia32: 'I386', arm: 'ARM', arm64: 'AARCH64', riscv64: 'RISCV64' };

it.skipIf(lacks(...HEADER_NEEDS)).each(TARGETS)('numbers the calls as $name does', async (target) => {
  const { arch, calls } = ABIS[TARGETS.indexOf(target)];
  const onArm = { sync_file_range: 'sync_file_range2', fadvise64_64: 'arm_fadvise64_64' };
  const spelt = (name: string) => (target.arch === 'arm' && onArm[name]) || name.replace('old_', '');
  const claims = calls.flatMap((name, number): Claim[] =>
    name && !(name === 'renameat' && target.arch === 'riscv64') ? [[`__NR_${spelt(name)}`, number]] : [],
  );
  expect(claims.length).toBeGreaterThan(25);
  claims.push([`AUDIT_ARCH_${AUDIT_NAMES[target.arch]}`, arch]);
  expect(await falseClaims(['asm/unistd.h', 'linux/audit.h'], claims, [...target.flags, ...target.own])).toEqual([]);
});
