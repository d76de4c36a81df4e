// Linux takes a frame's outer VLAN tag out of its bytes before a socket filter sees it. A program that was compiled
// for frames as they are on the wire gets a second copy here, whose loads read as if the tag were still in place.
import { BPF, classOf, type Instruction, instruction, isAncillary, modeOf, SKF_AD_OFF } from './bpf-program.ts';

const TAG_START = 12;
const TAG_BYTES = 4;
const TAG_END = TAG_START + TAG_BYTES;
const SKF_AD_VLAN_TAG = SKF_AD_OFF + 44;
const SKF_AD_VLAN_TAG_PRESENT = SKF_AD_OFF + 48;
const SKF_AD_VLAN_TPID = SKF_AD_OFF + 60;
const BPF_MEMWORDS = 16;
const SIZE_MASK = 0x18;
const SIZE_BYTES: Readonly<Record<number, number>> = { [BPF.W]: 4, [BPF.H]: 2, [BPF.B]: 1 };

/** Two words of scratch memory that the program leaves alone. */
type Spare = readonly [forA: number, forX: number];

const loadAbsolute = (size: number, offset: number): Instruction => instruction(BPF.LD | BPF.ABS | size, offset);
const alu = (operation: number, k = 0): Instruction => instruction(BPF.ALU | operation, k);
const skip = (count: number): Instruction => instruction(BPF.JMP | BPF.JA, count);

/** A = the bytes that were at `offset` on the wire. X is kept. */
function loadAt(size: number, offset: number, spare: Spare): Instruction[] {
  const bytes = SIZE_BYTES[size];
  if (offset + bytes <= TAG_START) return [loadAbsolute(size, offset)];
  if (offset >= TAG_END) return [loadAbsolute(size, offset - TAG_BYTES)];
  const half = loadAbsolute(BPF.W, offset < TAG_START + 2 ? SKF_AD_VLAN_TPID : SKF_AD_VLAN_TAG);
  if (bytes === 2 && offset % 2 === 0) return [half];
  if (bytes === 1) return [half, offset % 2 === 0 ? alu(BPF.RSH, 8) : alu(BPF.AND, 0xff)];
  const code = [instruction(BPF.STX, spare[1]), ...loadAt(BPF.B, offset, spare)];
  for (let next = offset + 1; next < offset + bytes; next++) {
    code.push(alu(BPF.LSH, 8), instruction(BPF.TAX), ...loadAt(BPF.B, next, spare), alu(BPF.OR | BPF.X));
  }
  return [...code, instruction(BPF.LDX | BPF.MEM, spare[1])];
}

/** The same for `offset` + X. Each value of X that reaches no further than the tag is a case of its own. */
function loadIndexed(size: number, offset: number, spare: Spare): Instruction[] {
  const pastTag = instruction(BPF.LD | BPF.IND | size, offset - TAG_BYTES);
  if (offset >= TAG_END) return [pastTag];
  let code = [pastTag];
  for (let x = 0; offset + x < TAG_END; x++) {
    const load = loadAt(size, offset + x, spare);
    code = [instruction(BPF.JMP | BPF.JEQ, x, 0, load.length + 1), ...load, skip(code.length), ...code];
  }
  return [instruction(BPF.TXA), ...code];
}

function translateLoad(load: Instruction, spare: Spare): Instruction[] {
  const intoX = (code: Instruction[]): Instruction[] => [
    instruction(BPF.ST, spare[0]),
    ...code,
    instruction(BPF.TAX),
    instruction(BPF.LD | BPF.MEM, spare[0]),
  ];
  const length = [instruction(BPF.LD | BPF.LEN), alu(BPF.ADD, TAG_BYTES)];
  switch (modeOf(load)) {
    case BPF.ABS:
      return isAncillary(load) ? [load] : loadAt(load.code & SIZE_MASK, load.k, spare);
    case BPF.IND:
      return loadIndexed(load.code & SIZE_MASK, load.k, spare);
    case BPF.LEN:
      return classOf(load) === BPF.LD ? length : intoX(length);
    case BPF.MSH:
      return intoX([...loadAt(BPF.B, load.k, spare), alu(BPF.AND, 0xf), alu(BPF.LSH, 2)]);
    default:
      return [load];
  }
}

/** A conditional jump reaches only 255 instructions, so each outcome goes through a long jump. */
function translateJump(jump: Instruction, distance: (skipped: number) => number): Instruction[] {
  if (jump.code === (BPF.JMP | BPF.JA)) return [skip(distance(jump.k))];
  return [instruction(jump.code, jump.k, 0, 1), skip(distance(jump.jt) + 1), skip(distance(jump.jf))];
}

function spareWords(program: readonly Instruction[]): Spare {
  const used = program.filter(({ code }) => code === BPF.ST || code === BPF.STX).map(({ k }) => k);
  const free = Array.from({ length: BPF_MEMWORDS }, (_, word) => word).filter((word) => !used.includes(word));
  // A word that does not exist makes the kernel refuse the program, should it be needed.
  return [free[0] ?? BPF_MEMWORDS, free[1] ?? BPF_MEMWORDS];
}

export function withTagRestored(program: readonly Instruction[]): Instruction[] {
  const spare = spareWords(program);
  const translate = (each: Instruction, distance: (skipped: number) => number): Instruction[] => {
    if (classOf(each) === BPF.JMP) return translateJump(each, distance);
    return classOf(each) === BPF.LD || classOf(each) === BPF.LDX ? translateLoad(each, spare) : [each];
  };
  const starts = [0];
  for (const [index, each] of program.entries()) starts.push(starts[index] + translate(each, () => 0).length);
  const tagged = program.flatMap((each, index) =>
    translate(each, (skipped) => starts[index + 1 + skipped] - starts[index + 1]),
  );
  const choose = [loadAbsolute(BPF.W, SKF_AD_VLAN_TAG_PRESENT), instruction(BPF.JMP | BPF.JEQ, 0, 1, 0)];
  return [...choose, skip(program.length), ...program, ...tagged];
}
