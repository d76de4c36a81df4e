// What dissectors/dev.lua is told.
import { LuaStructs } from '../structs/lua.ts';
import type { Struct } from '../structs/types.ts';
import { OP_ARGUMENTS } from './arguments.ts';
import { type Argument, loneInteger } from './driver.ts';
import { allIoctls, DRIVERS, rootStructs } from './drivers.ts';
import { DevFlag, OFFSETS, PROTOCOL_COLUMN, SEGMENT_HEADER_BYTES, TEXTS, TEXTS_AT } from './frame.ts';

export function luaConstants(): Record<string, unknown> {
  const structs = new LuaStructs(rootStructs());
  const root = (type: Struct | undefined): unknown => {
    const lone = type && loneInteger(type);
    return type && { index: structs.indexOf(type), lone: lone && (lone.signed ? 'signed' : 'unsigned') };
  };
  const roots = ({ value, takes, gives }: Argument): unknown => ({ takes: root(value ?? takes), gives: root(gives) });
  const ioctls = [...allIoctls()].flatMap(([name, ioctl]) => [
    [name, roots(ioctl)],
    ...Object.entries(ioctl.subcommands?.arguments ?? {}).map(([job, argument]) => [`${name} ${job}`, roots(argument)]),
  ]);
  return {
    column: PROTOCOL_COLUMN,
    offsets: OFFSETS,
    flags: DevFlag,
    texts: TEXTS,
    textsAt: TEXTS_AT,
    segmentHeaderBytes: SEGMENT_HEADER_BYTES,
    structs: structs.table,
    ioctls: Object.fromEntries(ioctls),
    ops: Object.fromEntries(Object.entries(OP_ARGUMENTS).map(([op, type]) => [op, root(type)])),
    reads: Object.fromEntries(DRIVERS.map(({ name, reads }) => [name, root(reads)])),
  };
}
