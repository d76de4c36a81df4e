// Structs as the plain data that dissectors/structs.lua walks.
import { partsOf } from './bits.ts';
import { LAYOUTS, shapeOf } from './layout.ts';
import type { Member, Struct, Type } from './types.ts';
import { structsIn } from './walk.ts';

export class LuaStructs {
  private readonly all: readonly Struct[];

  constructor(roots: Iterable<Struct>) {
    this.all = structsIn(roots);
  }

  /** Its place in `table`, counted from 1. */
  indexOf({ members }: Struct): number {
    return this.all.findIndex((known) => known.members === members) + 1;
  }

  get table(): unknown[] {
    return this.all.map((owner) => ({
      name: owner.name,
      packed: owner.isPacked,
      alignment: LAYOUTS.map((layout) => shapeOf({ ...owner, room: undefined }, layout).alignment),
      members: owner.members.map((member) => ({
        name: member.name,
        key: member.key,
        since: member.type.since,
        padding: member.type.isPadding,
        counts: member.isCounter || undefined,
        hasRoom: member.type.room && true,
        size: LAYOUTS.map((layout) => shapeOf(member.type, layout).size),
        alignment: LAYOUTS.map((layout) => shapeOf(member.type, layout).alignment),
        type: member.type.isPadding ? undefined : this.describe(member, member.type),
      })),
    }));
  }

  private describe(member: Member, type: Type): unknown {
    const { kind } = type;
    if (kind === 'struct') return { kind, index: this.indexOf(type) };
    if (kind === 'pointer') return { kind, target: this.describe(member, type.target) };
    if (kind !== 'integer')
      return { kind, count: type.count, item: kind === 'list' && this.describe(member, type.item) };
    const parts = partsOf(member, type).map(({ key, title, mask, unit, isFlag }) => {
      return { key, mask, unit, flag: isFlag ? title : undefined };
    });
    const width = LAYOUTS.map((layout) => shapeOf({ ...type, room: undefined }, layout).size);
    const { fromArm } = type;
    // What each of Arm's bits is worth, from the lowest.
    const armBits = fromArm && Array.from({ length: 32 }, (_, bit) => fromArm(2 ** bit));
    return { kind, width, armBits, octal: type.base === 8 || undefined, parts: parts.length > 0 ? parts : undefined };
  }
}
