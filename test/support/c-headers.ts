// Holds declared structs and constants against the system's C headers, by having gcc evaluate each claim.
import {
  GENERIC_LP64,
  I386,
  ILP32,
  type Layout,
  LP64,
  offsetsOf,
  sizeOf,
} from '../../src/protocols/devices/structs/layout.ts';
import type { Struct } from '../../src/protocols/devices/structs/types.ts';
import { innermost, structsIn } from '../../src/protocols/devices/structs/walk.ts';
import { run } from './run.ts';

/** A C expression, and the value that it should have. */
export type Claim = readonly [expression: string, value: number];

const [ARM64, ARM, RISCV] = ['aarch64-linux-gnu', 'arm-linux-gnueabihf', 'riscv64-linux-gnu'].map(
  (triple) => `/usr/${triple}/include`,
);

export const HEADER_NEEDS = ['gcc', '/usr/include/asm/types.h', '/usr/include/gnu/stubs-32.h', ARM64, ARM, RISCV];

/** Cross compilers conflict with gcc-multilib, so x86's gcc stands in: `flags` give the alignments, and `own` the headers. */
export const TARGETS = [
  { name: 'x86-64', arch: 'x64', layout: LP64, flags: ['-m64'], own: [] },
  { name: 'i386', arch: 'ia32', layout: I386, flags: ['-m32'], own: [] },
  {
    name: '32-bit Arm',
    arch: 'arm',
    layout: ILP32,
    flags: ['-m32', '-malign-double'],
    own: ['-D__ARM_EABI__', `-I${ARM}`],
  },
  { name: 'arm64', arch: 'arm64', layout: GENERIC_LP64, flags: ['-m64'], own: [`-I${ARM64}`] },
  { name: 'RISC-V', arch: 'riscv64', layout: GENERIC_LP64, flags: ['-m64'], own: ['-D__riscv_xlen=64', `-I${RISCV}`] },
];

/** The size of each struct, and the offset and size of its members. Those that no header declares are left out. */
export function layoutClaims(roots: Iterable<Struct>, layout: Layout): Claim[] {
  return structsIn(roots).flatMap((struct) => {
    if (struct.c === false) return [];
    const name = struct.c ?? `struct ${struct.name}`;
    const offsets = offsetsOf(struct, layout);
    const members = struct.members.flatMap(({ name: member, type }, index): Claim[] => {
      if (type.kind === 'integer' && type.isAnonymous) return [];
      const size = type.room ? 0 : sizeOf(type, layout);
      const offset: Claim = [`__builtin_offsetof(${name}, ${member})`, offsets[index]];
      return size === 0 ? [offset] : [offset, [`sizeof(((${name} *) 0)->${member})`, size]];
    });
    return [[`sizeof(${name})`, sizeOf({ ...struct, room: undefined }, layout)], ...members];
  });
}

/** Every named value and flag of the structs' members. */
export function constantClaims(roots: Iterable<Struct>): Claim[] {
  return structsIn(roots)
    .flatMap(({ members }) => members.map(({ type }) => innermost(type)))
    .flatMap((type) =>
      type.kind === 'integer' ? [type, { names: type.flags }, ...Object.values(type.parts ?? {})] : [],
    )
    .flatMap(({ names = {} }) => Object.entries(names));
}

/** Gives the claims that are false or do not compile, each with gcc's reason. */
export async function falseClaims(headers: string[], claims: readonly Claim[], flags: string[]) {
  const lines = [...new Set(claims.map(([expression, value]) => `(${expression}) == ${value}LL`))];
  const input = [
    ...headers.map((header) => `#include <${header}>`),
    '#line 1 "claim"',
    ...lines.map((line) => `_Static_assert(${line}, "false");`),
  ].join('\n');
  const args = [...flags, '-D_GNU_SOURCE', '-fsyntax-only', '-ftrack-macro-expansion=0', '-x', 'c', '-'];
  const { code, stderr } = await run('gcc', args, { input, env: { ...process.env, LC_ALL: 'C' } });
  const errors = [...stderr.matchAll(/^(?:claim:(\d+)|.*?):[\d:]* (?:fatal )?error: (.*)/gm)];
  if (code !== 0 && errors.length === 0) throw new Error(stderr);
  return errors.map(([whole, line, reason]) => (line ? `${lines[Number(line) - 1]}: ${reason}` : whole));
}
