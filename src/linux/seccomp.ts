// A seccomp filter under which only some system calls stop for the tracer.
import { BPF, type Instruction, instruction, packProgram } from './bpf-program.ts';
import { ABIS, type Abi, type SyscallName, X32_CALL } from './syscall-numbers.ts';

export const PR_SET_SECCOMP = 22;
export const SECCOMP_MODE_FILTER = 2;
export const PR_SET_NO_NEW_PRIVS = 38;
const TRACE = instruction(BPF.RET, 0x7ff0_0000);
const ALLOW = instruction(BPF.RET, 0x7fff_0000);
/** struct seccomp_data. */
const [NUMBER, ARCH] = [0, 4].map((at) => instruction(BPF.LD | BPF.W | BPF.ABS, at));
const JGE = 0x30;
/** struct sock_fprog, with room for a 64-bit pointer. */
const HEADER_BYTES = 16;

function testsFor({ arch, calls }: Abi, names: readonly SyscallName[]): Instruction[] {
  const numbers = names.map((name) => calls.indexOf(name)).filter((number) => number >= 0);
  const tests = numbers.map((number, index) => instruction(BPF.JMP | BPF.JEQ, number, numbers.length - index));
  const body = [NUMBER, instruction(BPF.JMP | JGE, X32_CALL, numbers.length + 1), ...tests, ALLOW, TRACE];
  return [instruction(BPF.JMP | BPF.JEQ, arch, 0, body.length), ...body];
}

/** What prctl(2) takes, to lie at `address` in a program of this kind. Every call of an unknown kind of program stops. */
export function filterAt(address: number, { pointerBytes }: Abi, names: readonly SyscallName[]): Buffer {
  const program = [ARCH, ...ABIS.flatMap((abi) => testsFor(abi, names)), TRACE];
  const header = Buffer.alloc(HEADER_BYTES);
  header.writeUInt16LE(program.length);
  header.writeBigUInt64LE(BigInt(address + HEADER_BYTES), pointerBytes);
  return Buffer.concat([header, packProgram(program)]);
}
