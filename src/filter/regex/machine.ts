import { RegexError } from '../error.ts';
import { type ByteSet, escapeSet, otherCase } from './byte-sets.ts';
import { leadingSets } from './lookahead.ts';
import { CALL_REGISTER, type Instruction, Op, type Program, UNSET } from './program.ts';

const MAX_STACK = 3 << 22;
/** Of the registers that calls in progress have saved. */
const MAX_SAVED = 1 << 21;
/** A stack entry is an instruction's index and two numbers; or this, a register and the value to give back to it. */
const UNDO = -1;
const ENTRY = 3;

export const MATCHED = -1;

interface CallFrame {
  readonly instruction: number;
  readonly registers: Int32Array;
}

function runaway(): RegexError {
  return new RegexError('backtracks without end; avoid a repeat within a repeat, or make one possessive: a++');
}

/** A backtracking matcher with a stack of its own and a budget of steps. */
export class Machine {
  private readonly instructions: readonly Instruction[];
  private readonly registers: Int32Array;
  private readonly wordBytes = escapeSet('w');
  private readonly calls: CallFrame[] = [];
  private stack = new Int32Array(64 * ENTRY);
  private top = 0;
  private steps = 0;
  private budget = 0;
  private bytes: Uint8Array = Buffer.alloc(0);
  private start = 0;
  private end = 0;
  /** Where `backtrack` says to go on, or where the next attempt starts. */
  private position = 0;

  constructor(program: Program) {
    this.instructions = program.instructions;
    this.registers = new Int32Array(program.registers).fill(UNSET);
  }

  /** `budget` is in instructions and bytes scanned. */
  setSubject(bytes: Uint8Array, start: number, end: number, budget: number): void {
    this.budget = budget;
    this.bytes = bytes;
    this.start = start;
    this.end = end;
    this.steps = 0;
  }

  /** Tries to match at one position. It gives MATCHED, or the next position to try. */
  attempt(from: number): number {
    const { instructions, registers, bytes, end } = this;
    this.unwind(0);
    let position = from;
    for (let at = 0; ; ) {
      const instruction = instructions[at];
      let next = at + 1;
      switch (instruction.op) {
        case Op.Byte:
          if (position < end && instruction.set[bytes[position]] === 1) position++;
          else next = UNSET;
          break;
        case Op.Greedy:
        case Op.Lazy:
        case Op.Possessive:
          position = this.repeat(at, instruction, position);
          break;
        case Op.Split:
        case Op.Commit:
        case Op.Prune:
        case Op.Skip:
        case Op.Abandon:
          this.push(at, position, 0);
          break;
        case Op.Jump:
          next = instruction.target;
          break;
        case Op.Loop:
          if (position !== registers[instruction.register]) next = instruction.target;
          break;
        case Op.Mark:
          this.set(instruction.register, position);
          break;
        case Op.Rewind:
          position = registers[instruction.register];
          break;
        case Op.Back:
          position = this.stepBack(at, position, Math.min(instruction.max, position - this.start));
          break;
        case Op.Backreference:
        case Op.CaselessBackreference:
          position = this.recall(instruction, position);
          break;
        case Op.Match:
          return MATCHED;
        default:
          next = this.inPlace(at, instruction, position);
      }
      this.steps++;
      if (next === UNSET || position === UNSET) {
        this.position = from + 1;
        next = this.backtrack();
        position = this.position;
        if (next === UNSET) return position;
      }
      at = next;
    }
  }

  /** Runs an instruction that leaves the position alone. It gives the next one's index, or UNSET to fail. */
  private inPlace(at: number, { op, register, groups, target }: Instruction, position: number): number {
    const { registers } = this;
    switch (op) {
      case Op.Start:
        return position === this.start ? at + 1 : UNSET;
      case Op.End:
        return position === this.end ? at + 1 : UNSET;
      case Op.Boundary:
      case Op.NotBoundary:
        return (this.isWord(position - 1) !== this.isWord(position)) === (op === Op.Boundary) ? at + 1 : UNSET;
      case Op.AtMark:
        return position === registers[register] ? at + 1 : UNSET;
      case Op.Capture:
        this.set(2 * groups[0] - 1, registers[register]);
        this.set(2 * groups[0], position);
        return at + 1;
      case Op.IfCaptured:
        return this.firstCaptured(groups) === undefined ? target : at + 1;
      case Op.IfRecursing: {
        const call = this.calls[registers[CALL_REGISTER]];
        const called = call && this.instructions[call.instruction].groups[0];
        return call && (groups.length === 0 || groups.includes(called)) ? at + 1 : target;
      }
      case Op.Height:
        this.set(register, this.top + ENTRY);
        return at + 1;
      case Op.Cut:
        this.cut(registers[register]);
        return at + 1;
      case Op.Call:
        if (this.calls.length * (registers.length + 16) > MAX_SAVED) throw runaway();
        this.push(at, this.calls.length, 0);
        this.set(CALL_REGISTER, this.calls.push({ instruction: at, registers: registers.slice() }) - 1);
        this.steps += registers.length + 16;
        return target;
      case Op.Return: {
        // What a called group captured is forgotten when it returns.
        const call = this.calls[registers[CALL_REGISTER]];
        for (const [index, value] of call.registers.entries()) if (registers[index] !== value) this.set(index, value);
        this.steps += registers.length;
        return call.instruction + 1;
      }
      default:
        return UNSET;
    }
  }

  /** Takes up the latest choice that is left. It gives the instruction to go on from, or UNSET if there is none. */
  private backtrack(): number {
    const { stack, registers } = this;
    if (this.steps > this.budget) throw runaway();
    while (this.top > 0) {
      this.top -= ENTRY;
      const at = stack[this.top];
      const first = stack[this.top + 1];
      const second = stack[this.top + 2];
      if (at === UNDO) {
        registers[first] = second;
        continue;
      }
      const instruction = this.instructions[at];
      let position = UNSET;
      switch (instruction.op) {
        case Op.Split:
          this.position = first;
          return instruction.target;
        case Op.Greedy:
          position = this.giveBack(at, first, second);
          break;
        case Op.Lazy:
          position = this.takeMore(at, first, second);
          break;
        case Op.Back:
          position = this.stepBack(at, first, second);
          break;
        case Op.Call:
          this.calls.length = first;
          break;
        case Op.Abandon:
          this.unwind(registers[instruction.register]);
          break;
        case Op.Skip:
          if (registers[instruction.register] === UNSET) break;
          this.position = Math.max(this.position, registers[instruction.register]);
          return UNSET;
        default:
          if (instruction.op === Op.Commit) this.position = this.end + 1;
          return UNSET;
      }
      if (position !== UNSET) {
        this.position = position;
        return at + 1;
      }
    }
    return UNSET;
  }

  private push(at: number, first: number, second: number): void {
    const { top } = this;
    if (top === this.stack.length) {
      if (top >= MAX_STACK) throw runaway();
      const larger = new Int32Array(2 * top);
      larger.set(this.stack);
      this.stack = larger;
    }
    this.stack[top] = at;
    this.stack[top + 1] = first;
    this.stack[top + 2] = second;
    this.top = top + ENTRY;
  }

  private set(register: number, value: number): void {
    this.push(UNDO, register, this.registers[register]);
    this.registers[register] = value;
  }

  /** Drops the stack to a height, and gives the registers the values that they had there. */
  private unwind(height: number): void {
    const { stack, registers } = this;
    for (; this.top > height; this.top -= ENTRY) {
      if (stack[this.top - ENTRY] === UNDO) registers[stack[this.top - 2]] = stack[this.top - 1];
    }
    if (height === 0 && this.calls.length > 0) this.calls.length = 0;
  }

  /** Drops the choices above a height, but not what undoes changes to the registers. */
  private cut(height: number): void {
    const { stack, top } = this;
    this.top = height;
    for (let at = height; at < top; at += ENTRY) if (stack[at] === UNDO) this.push(UNDO, stack[at + 1], stack[at + 2]);
    this.steps += top - height;
    if (this.steps > this.budget) throw runaway();
  }

  private isWord(position: number): boolean {
    return position >= this.start && position < this.end && this.wordBytes[this.bytes[position]] === 1;
  }

  private repeat(at: number, { op, set, min, max }: Instruction, from: number): number {
    const { bytes } = this;
    const limit = from + Math.min(max, this.end - from);
    const stop = op === Op.Lazy ? Math.min(limit, from + min) : limit;
    let position = from;
    while (position < stop && set[bytes[position]] === 1) position++;
    this.steps += position - from;
    if (position < from + min) return UNSET;
    if (op === Op.Greedy && position > from + min) this.push(at, position, from + min);
    if (op === Op.Lazy && position < limit) this.push(at, position, limit);
    return position;
  }

  private follow(at: number): ByteSet | null {
    const instruction = this.instructions[at];
    if (instruction.follow === undefined) instruction.follow = leadingSets(this.instructions, at + 1, 1)[0] ?? null;
    return instruction.follow;
  }

  /** Shortens a greedy repeat, as far as the next byte at which the rest could start. */
  private giveBack(at: number, from: number, least: number): number {
    const { bytes } = this;
    const follow = this.follow(at);
    let position = from - 1;
    if (follow) while (position >= least && follow[bytes[position]] === 0) position--;
    this.steps += from - position;
    if (position > least) this.push(at, position, least);
    return position < least ? UNSET : position;
  }

  /** Lengthens a lazy repeat, as far as the next byte at which the rest could start. */
  private takeMore(at: number, from: number, limit: number): number {
    const { bytes } = this;
    const { set } = this.instructions[at];
    const follow = this.follow(at);
    let position = from;
    let taken = true;
    do taken = set[bytes[position++]] === 1;
    while (taken && position < limit && follow?.[bytes[position]] === 0);
    this.steps += position - from;
    if (taken && position < limit) this.push(at, position, limit);
    return taken ? position : UNSET;
  }

  private stepBack(at: number, from: number, distance: number): number {
    const { min } = this.instructions[at];
    if (distance > min) this.push(at, from, distance - 1);
    return distance < min ? UNSET : from - distance;
  }

  private firstCaptured(groups: readonly number[]): number | undefined {
    return groups.find((group) => this.registers[2 * group] !== UNSET);
  }

  private recall({ op, groups }: Instruction, from: number): number {
    const { bytes, registers } = this;
    const group = this.firstCaptured(groups);
    if (group === undefined) return UNSET;
    const start = registers[2 * group - 1];
    const length = registers[2 * group] - start;
    if (from + length > this.end) return UNSET;
    for (let index = 0; index < length; index++) {
      const [wanted, found] = [bytes[start + index], bytes[from + index]];
      this.steps++;
      if (found !== wanted && (op === Op.Backreference || found !== otherCase(wanted))) return UNSET;
    }
    return from + length;
  }
}
