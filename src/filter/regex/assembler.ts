import { RegexError } from '../error.ts';
import { measurer } from './lengths.ts';
import { type Instruction, Op, type Program, UNBOUNDED, UNSET } from './program.ts';
import { type Condition, groupNumbers, type Look, type Node, type Pattern, type Repeat, type Verb } from './tree.ts';

const MAX_INSTRUCTIONS = 200_000;
// PCRE2's limits on a lookbehind.
const MAX_FIXED_LOOKBEHIND = 65_535;
const MAX_VARIABLE_LOOKBEHIND = 255;

const NO_BYTES = new Uint8Array(256);
const ANCHORS = { start: Op.Start, end: Op.End, boundary: Op.Boundary, 'not-boundary': Op.NotBoundary } as const;
const REPEATS = { greedy: Op.Greedy, lazy: Op.Lazy, possessive: Op.Possessive } as const;

/** How far backtracking verbs reach: the whole pattern, a called group, or a lookaround. */
interface Scope {
  /** The jumps of (*ACCEPT) to the scope's end. */
  readonly accepts: Instruction[];
  /** The registers that hold the stack's height at the scope's start, and at that of the current alternative. */
  readonly height?: number;
  alternative?: number;
}

class Assembler {
  private readonly instructions: Instruction[] = [];
  private readonly measure;
  /** Only groups that are read back are captured. */
  private readonly recalled: ReadonlySet<number>;
  private readonly marks = new Map<string, number>();
  private readonly calls: Instruction[] = [];
  private registers: number;
  private scope: Scope = { accepts: [] };
  private work = 0;

  constructor(private readonly pattern: Pattern) {
    this.measure = measurer(pattern);
    this.recalled = new Set(pattern.recalled.flatMap((group) => groupNumbers(pattern, group)));
    this.registers = 2 * pattern.groups.length - 1;
  }

  assemble(): Program {
    const { groups } = this.pattern;
    this.node(groups[0]);
    this.land(...this.scope.accepts);
    this.emit(Op.Match);
    const entries = new Map<number, number>();
    // A called group may add calls to this list.
    for (const call of this.calls) {
      const [number] = call.groups;
      if (!entries.has(number)) {
        entries.set(number, this.instructions.length);
        this.scoped(() => this.node(groups[number]));
        this.emit(Op.Return);
      }
      call.target = entries.get(number) ?? UNSET;
    }
    return { instructions: this.instructions, registers: this.registers };
  }

  private emit(op: Op, parts: Partial<Instruction> = {}): Instruction {
    const { set = NO_BYTES, min = 0, max = 0, register = UNSET, groups = [], target = UNSET } = parts;
    const instruction = { op, set, min, max, register, groups, target, follow: undefined };
    this.instructions.push(instruction);
    return instruction;
  }

  /** Emits an instruction that fills a new register. */
  private keep(op: Op.Mark | Op.Height): number {
    return this.emit(op, { register: this.registers++ }).register;
  }

  /** Points jumps at the next instruction. */
  private land(...jumps: Instruction[]): void {
    for (const jump of jumps) jump.target = this.instructions.length;
  }

  private scoped(emitBody: () => void): void {
    const outer = this.scope;
    this.scope = { accepts: [], height: this.pattern.hasVerbs ? this.keep(Op.Height) : undefined };
    emitBody();
    this.land(...this.scope.accepts);
    this.scope = outer;
  }

  private atomic(emitBody: () => void): void {
    const register = this.keep(Op.Height);
    emitBody();
    this.emit(Op.Cut, { register });
  }

  private node(node: Node): unknown {
    if (++this.work > MAX_INSTRUCTIONS) throw new RegexError('is too large; use smaller counts on groups');
    const { pattern } = this;
    switch (node.kind) {
      case 'byte':
        return this.emit(Op.Byte, { set: node.set });
      case 'anchor':
        return this.emit(ANCHORS[node.anchor]);
      case 'sequence':
        return node.items.map((item) => this.node(item));
      case 'choice':
        return this.choice(node.items, (item) => this.node(item));
      case 'capture':
        return this.capture(node.number, node.body);
      case 'atomic':
        return this.atomic(() => this.node(node.body));
      case 'repeat':
        return this.repeat(node);
      case 'look':
        return this.lookaround(node);
      case 'condition':
        return this.condition(node);
      case 'backreference':
        return this.emit(node.caseless ? Op.CaselessBackreference : Op.Backreference, {
          groups: groupNumbers(pattern, node.group),
        });
      case 'call':
        return this.calls.push(this.emit(Op.Call, { groups: groupNumbers(pattern, node.group) }));
      case 'verb':
        return this.verb(node.verb, node.name);
    }
  }

  private choice(items: readonly Node[], emitItem: (item: Node) => void): void {
    const { scope } = this;
    const outer = scope.alternative;
    const exits: Instruction[] = [];
    for (const [index, item] of items.entries()) {
      const split = index < items.length - 1 ? this.emit(Op.Split) : undefined;
      if (this.pattern.hasVerbs) scope.alternative = this.keep(Op.Height);
      emitItem(item);
      if (!split) break;
      exits.push(this.emit(Op.Jump));
      this.land(split);
    }
    for (const exit of exits) this.land(exit);
    scope.alternative = outer;
  }

  private capture(number: number, body: Node): void {
    const register = this.recalled.has(number) ? this.keep(Op.Mark) : undefined;
    this.node(body);
    if (register !== undefined) this.emit(Op.Capture, { register, groups: [number] });
  }

  private repeat(repeat: Repeat): void {
    const { min, max, mode } = repeat;
    let { body } = repeat;
    while (body.kind === 'capture' && !this.recalled.has(body.number)) body = body.body;
    if (body.kind === 'byte') {
      this.emit(REPEATS[mode], { set: body.set, min, max: Math.min(max, UNBOUNDED) });
    } else if (mode === 'possessive') {
      this.atomic(() => this.repeat({ ...repeat, mode: 'greedy' }));
    } else if (max === 0) {
      // Nothing runs it from here, but it must still be valid.
      const skip = this.emit(Op.Jump);
      this.node(body);
      this.land(skip);
    } else if (max === Number.POSITIVE_INFINITY) {
      for (let count = 1; count < min; count++) this.node(body);
      const skips = min === 0 ? [this.optional(mode)] : [];
      this.loop(body, mode);
      this.land(...skips);
    } else {
      const skips: Instruction[] = [];
      for (let count = 0; count < max; count++) {
        if (count >= min) skips.push(this.optional(mode));
        this.node(body);
      }
      for (const skip of skips) this.land(skip);
    }
  }

  /** Makes what follows optional, and gives the jump past it. */
  private optional(mode: Repeat['mode']): Instruction {
    if (mode !== 'lazy') return this.emit(Op.Split);
    this.emit(Op.Split, { target: this.instructions.length + 2 });
    return this.emit(Op.Jump);
  }

  /** Once or more. A round that matches nothing is the last. */
  private loop(body: Node, mode: Repeat['mode']): void {
    const target = this.instructions.length;
    const register = this.measure(body)[0] === 0 || this.pattern.hasVerbs ? this.keep(Op.Mark) : undefined;
    this.node(body);
    const exit = this.optional(mode);
    this.emit(register === undefined ? Op.Jump : Op.Loop, { register, target });
    this.land(exit);
  }

  /** Matches a lookaround's body, and leaves the position where it was. */
  private lookBody({ body, behind }: Look): void {
    const register = this.keep(Op.Mark);
    this.scoped(() => {
      if (behind) this.choice(body.kind === 'choice' ? body.items : [body], (item) => this.lookBehind(item, register));
      else this.node(body);
    });
    this.emit(Op.Rewind, { register });
  }

  private lookBehind(branch: Node, register: number): void {
    const [min, max] = this.measure(branch);
    if (max > (min === max ? MAX_FIXED_LOOKBEHIND : MAX_VARIABLE_LOOKBEHIND)) {
      throw new RegexError(
        `has a lookbehind that may be longer than ${MAX_VARIABLE_LOOKBEHIND} bytes; bound its repeats`,
      );
    }
    this.emit(Op.Back, { min, max });
    this.node(branch);
    if (min !== max) this.emit(Op.AtMark, { register });
  }

  /** Goes on if the lookaround's body matches, and gives the jump taken if it does not. */
  private tryLook(look: Look): Instruction {
    const register = this.keep(Op.Height);
    const otherwise = this.emit(Op.Split);
    this.lookBody(look);
    this.emit(Op.Cut, { register });
    return otherwise;
  }

  private lookaround(look: Look): void {
    if (!look.atomic) {
      this.lookBody(look);
      return;
    }
    const first = this.instructions.length;
    if (look.negated) {
      const otherwise = this.tryLook(look);
      this.emit(Op.Fail);
      this.land(otherwise);
    } else {
      this.atomic(() => this.lookBody(look));
    }
    this.land(this.instructions[first]);
  }

  /** Goes on if the test holds, and gives the jump taken if it does not. */
  private branchOn({ test }: Condition): Instruction {
    if (test.kind === 'look') return this.tryLook(test);
    if (test.kind === 'fixed') return this.emit(Op.Jump);
    const groups = test.group === undefined ? [] : groupNumbers(this.pattern, test.group);
    return this.emit(test.kind === 'captured' ? Op.IfCaptured : Op.IfRecursing, { groups });
  }

  private condition(condition: Condition): void {
    const { test, yes, no } = condition;
    const swap = (test.kind === 'look' && test.negated) || (test.kind === 'fixed' && test.holds);
    const otherwise = this.branchOn(condition);
    this.node(swap ? no : yes);
    const exit = this.emit(Op.Jump);
    this.land(otherwise);
    this.node(swap ? yes : no);
    this.land(exit);
  }

  private markRegister(name: string): number {
    const register = this.marks.get(name) ?? this.registers++;
    this.marks.set(name, register);
    return register;
  }

  private verb(verb: Verb, name = ''): unknown {
    const { scope } = this;
    if (verb === 'ACCEPT') return scope.accepts.push(this.emit(Op.Jump));
    if (verb === 'FAIL') return this.emit(Op.Fail);
    if (verb === 'MARK') return this.emit(Op.Mark, { register: this.markRegister(name) });
    const register = (verb === 'THEN' ? scope.alternative : undefined) ?? scope.height;
    if (register !== undefined) return this.emit(Op.Abandon, { register });
    if (verb === 'SKIP') return this.emit(Op.Skip, { register: name ? this.markRegister(name) : this.keep(Op.Mark) });
    return this.emit(verb === 'COMMIT' ? Op.Commit : Op.Prune);
  }
}

export function assemble(pattern: Pattern): Program {
  return new Assembler(pattern).assemble();
}
