// Changes the system call at which a tracee has stopped.
import { FaultError } from '../../support/errors.ts';
import { libcFunction } from '../libc.ts';
import type { Abi } from '../syscall-numbers.ts';
import { addressOf, writeMemory } from './memory.ts';

/** The call's number, its result, or one of its arguments by index. */
export type Register = 'number' | 'result' | number;

const PTRACE_POKEDATA = 5;
const PTRACE_POKEUSER = 6;
const PTRACE_GETREGSET = 0x4204;
const PTRACE_SETREGSET = 0x4205;
const NT_PRSTATUS = 1;
const NT_ARM_SYSTEM_CALL = 0x404;
/** Words of x86-64's struct user_regs_struct, which a 64-bit tracer sees for a 32-bit program too. */
const X86 = { number: 15, result: 10, arguments: { 8: [14, 13, 12, 7, 9, 8], 4: [5, 11, 12, 13, 14, 4] } } as const;

const ptrace = libcFunction<[number, number, number, number | bigint]>('long ptrace(int, int, long, long)');
const registers = Buffer.allocUnsafeSlow(512);
const vector = new BigUint64Array(2);

function moveSet(request: number, thread: number, set: number, length: number): boolean {
  vector.set([BigInt(addressOf(registers)), BigInt(length)]);
  return ptrace(request, thread, set, addressOf(vector)) === 0;
}

function setOnArm(thread: number, { pointerBytes }: Abi, register: Register, value: bigint): boolean {
  if (register === 'number')
    return moveSet(PTRACE_SETREGSET, thread, NT_ARM_SYSTEM_CALL, registers.writeInt32LE(Number(value)));
  if (!moveSet(PTRACE_GETREGSET, thread, NT_PRSTATUS, registers.length)) return false;
  const at = register === 'result' ? 0 : pointerBytes * register;
  if (pointerBytes === 8) registers.writeBigInt64LE(value, at);
  else registers.writeInt32LE(Number(BigInt.asIntN(32, value)), at);
  return moveSet(PTRACE_SETREGSET, thread, NT_PRSTATUS, Number(vector[1]));
}

/** Gives false if it could not, as when the thread has been killed. */
export function setRegister(thread: number, abi: Abi, register: Register, value: number | bigint): boolean {
  const signed = BigInt.asIntN(64, BigInt(value));
  if (process.arch === 'arm64') return setOnArm(thread, abi, register, signed);
  checkProcessor();
  const word = typeof register === 'number' ? X86.arguments[abi.pointerBytes][register] : X86[register];
  return ptrace(PTRACE_POKEUSER, thread, 8 * word, signed) === 0;
}

/** Writes below the stack pointer. Only ptrace's own write makes the kernel grow the stack that far. */
export function putOnStack(thread: number, address: number, bytes: Uint8Array): boolean {
  ptrace(PTRACE_POKEDATA, thread, address, 0);
  return writeMemory(thread, address, bytes, 0, bytes.length) === bytes.length;
}

export function checkProcessor(): void {
  if (process.arch !== 'x64' && process.arch !== 'arm64')
    throw new FaultError(`devcap can answer a program's calls on x86-64 and arm64, but not on ${process.arch}`);
}
