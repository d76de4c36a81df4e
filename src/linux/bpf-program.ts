// Classic BPF instructions, as in <linux/filter.h>.
import { koffi } from '../support/koffi.ts';

export interface Instruction {
  readonly code: number;
  /** How many instructions a conditional jump skips when its test holds, and when it does not. */
  readonly jt: number;
  readonly jf: number;
  readonly k: number;
}

export const BPF = {
  ...{ LD: 0x00, LDX: 0x01, ST: 0x02, STX: 0x03, ALU: 0x04, JMP: 0x05, RET: 0x06, TAX: 0x07, TXA: 0x87 },
  ...{ W: 0x00, H: 0x08, B: 0x10 },
  ...{ IMM: 0x00, ABS: 0x20, IND: 0x40, MEM: 0x60, LEN: 0x80, MSH: 0xa0 },
  ...{ ADD: 0x00, OR: 0x40, AND: 0x50, LSH: 0x60, RSH: 0x70, X: 0x08 },
  ...{ JA: 0x00, JEQ: 0x10 },
} as const;

/** Loads from here on give what the kernel knows about a frame, not its bytes. */
export const SKF_AD_OFF = 0xffff_f000;
const INSTRUCTION_BYTES = 8;

export function instruction(code: number, k = 0, jt = 0, jf = 0): Instruction {
  return { code, jt, jf, k: k >>> 0 };
}

export const classOf = ({ code }: Instruction): number => code & 0x07;
export const modeOf = ({ code }: Instruction): number => code & 0xe0;

export function isAncillary(each: Instruction): boolean {
  return classOf(each) === BPF.LD && modeOf(each) === BPF.ABS && each.k >= SKF_AD_OFF;
}

export function packProgram(program: readonly Instruction[]): Buffer {
  const bytes = Buffer.alloc(INSTRUCTION_BYTES * program.length);
  for (const [index, { code, jt, jf, k }] of program.entries()) {
    const at = INSTRUCTION_BYTES * index;
    bytes.writeUInt16LE(code, at);
    bytes.set([jt, jf], at + 2);
    bytes.writeUInt32LE(k, at + 4);
  }
  return bytes;
}

export function unpackProgram(address: bigint, count: number): Instruction[] {
  const bytes = Buffer.from(koffi().view(address, INSTRUCTION_BYTES * count));
  return Array.from({ length: count }, (_, index) => {
    const at = INSTRUCTION_BYTES * index;
    return instruction(bytes.readUInt16LE(at), bytes.readUInt32LE(at + 4), bytes[at + 2], bytes[at + 3]);
  });
}
