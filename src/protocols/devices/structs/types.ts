// C types as data. Fields, decoding, encoding, summaries and the Lua dissectors all come from these declarations.

/** A header's constants, by their own names. */
export type Constants = Readonly<Record<string, number>>;

/** Numbers the words from `first`. A dash is a number that is not used. */
export function numbered(words: string, first: number, value = (index: number): number => index): Constants {
  const entries = words.split(/\s+/).map((word, index) => [word, value(first + index)] as const);
  return Object.fromEntries(entries.filter(([word]) => word !== '-'));
}

/** A value of any type. An integer is a bigint only where a number would not be exact. */
export type Datum = number | bigint | string | Uint8Array | readonly Datum[] | Members;
export interface Members {
  readonly [name: string]: Datum;
}

/** A number of items; the name of the earlier member that holds it; or nothing, for as many as there are. */
export type Count = number | string | undefined;

interface Traits {
  /** Padding and reserved space, which have no field. */
  readonly isPadding?: boolean;
  /** Recorded as zeros, unless the user asks for secrets. */
  readonly isSecret?: boolean;
  /** The first version of the interface that has this member. Before it, the member takes no room. */
  readonly since?: number;
  /** Its field's name after the protocol's, where that is not `STRUCT.MEMBER`. */
  readonly key?: string;
  /** The type whose size and alignment it has, as an arm of a union or the used part of an array does. */
  readonly room?: Type;
}

/** Some of an integer's low 32 bits. */
interface Bits {
  readonly mask: number;
  /** Their values, unshifted as headers give them. Without names, the value is shifted down. */
  readonly names?: Constants;
}

export interface Integer extends Traits {
  readonly kind: 'integer';
  readonly size: 1 | 2 | 4 | 8 | 'long' | 'oldDevice';
  readonly signed: boolean;
  readonly base?: 8 | 16;
  readonly names?: Constants;
  /** Single bits, each of which is a boolean field. */
  readonly flags?: Constants;
  readonly parts?: Readonly<Record<string, Bits>>;
  /** Set where the parts are C bit-fields, and so members of the struct in their own right. */
  readonly isAnonymous?: boolean;
  /** For 32 flags of which Arm numbers some differently: moves each to its declared place. */
  fromArm?(native: number): number;
}

/** With no count, text ends after its NUL, and bytes at the end of the message. */
export interface Chars extends Traits {
  readonly kind: 'text' | 'bytes';
  readonly count: Count;
}

export interface List extends Traits {
  readonly kind: 'list';
  readonly item: Type;
  readonly count: Count;
}

/** When a pointer is looked at. `before` is its struct as it was at entry. */
export interface Moment {
  readonly atExit: boolean;
  readonly before: Members;
}

export interface Pointer extends Traits {
  readonly kind: 'pointer';
  readonly size: 8 | 'long';
  readonly target: Type;
  /** How many bytes, or items of a list, are worth recording now: 0 for none, and 1 for a struct. */
  count(owner: Members, moment: Moment): number;
  /** How many bytes a driver may write there, by the struct at entry, where `count` does not say. */
  capacity?(owner: Members): number;
  /** Set where it points to so many iovecs, and the target is what they hold. */
  vectors?(owner: Members): number;
  /** Set for commands and status, which are not data and so are not cut to the snaplen. */
  readonly isWhole?: boolean;
}

export interface Member {
  readonly name: string;
  /** Its field's name after the protocol's. A nested struct's members have that struct's keys instead. */
  readonly key: string;
  readonly type: Type;
  /** Set where it counts a later member. No other counter lies between the two. */
  isCounter: boolean;
}

export interface StructOptions {
  /** What its fields' names start with, where that is not its name: `attr` for `fuse_attr`. */
  readonly prefix?: string;
  /** As C spells it, where that is not `struct NAME`; false if no header declares it. */
  readonly c?: string | false;
  readonly isPacked?: boolean;
  /** What a summary shows, in order. By default, all of a small struct's and the non-zero ones of a large one. */
  readonly brief?: readonly string[];
}

export interface Struct extends Traits, StructOptions {
  readonly kind: 'struct';
  readonly name: string;
  readonly members: readonly Member[];
}

export type Type = Integer | Chars | List | Pointer | Struct;

const integer = (size: Integer['size'], signed: boolean): Integer => ({ kind: 'integer', size, signed });

export const u8 = integer(1, false);
export const u16 = integer(2, false);
export const u32 = integer(4, false);
export const u64 = integer(8, false);
export const ulong = integer('long', false);
/** The room of `__kernel_old_dev_t`, with the padding after it in a 32-bit program. */
export const oldDeviceRoom = integer('oldDevice', false);
export const i8 = integer(1, true);
export const i16 = integer(2, true);
export const i32 = integer(4, true);
export const i64 = integer(8, true);
export const long = integer('long', true);

export const hex = (type: Integer): Integer => ({ ...type, base: 16 });
export const octal = (type: Integer): Integer => ({ ...type, base: 8 });
export const oneOf = (type: Integer, names: Constants): Integer => ({ ...type, names });

export function flags(type: Integer, bits: Constants, parts?: Integer['parts']): Integer {
  return { base: 16, ...type, signed: false, flags: bits, parts };
}

/** A pointer that is not followed. */
export const address = hex(ulong);

export const text = (count?: Count): Chars => ({ kind: 'text', count });
export const bytes = (count?: Count): Chars => ({ kind: 'bytes', count });
export const list = (item: Type, count?: Count): List => ({ kind: 'list', item, count });

export function pointer(target: Type, count: Pointer['count'], more?: Partial<Pointer>): Pointer {
  return { kind: 'pointer', size: 'long', target, count, ...more };
}

export const padding = <T extends Type>(type: T): T => ({ ...type, isPadding: true });
export const secret = <T extends Type>(type: T): T => ({ ...type, isSecret: true });
export const since = <T extends Type>(version: number, type: T): T => ({ ...type, since: version });
export const keyed = <T extends Type>(key: string, type: T): T => ({ ...type, key });
export const within = <T extends Type>(room: Type, type: T): T => ({ ...type, room });

/** Members are laid out in order, by C's rules. Those after one of no fixed size follow where it ends. */
export function struct(name: string, declared: Readonly<Record<string, Type>>, options?: StructOptions): Struct {
  const prefix = options?.prefix ?? name;
  const members: Member[] = [];
  for (const member in declared) {
    const type = declared[member];
    members.push({ name: member, key: type.key ?? `${prefix}.${member}`, type, isCounter: false });
    const counter = 'count' in type && typeof type.count === 'string' && members.find((it) => it.name === type.count);
    if (counter) counter.isCounter = true;
  }
  return { kind: 'struct', name, members, ...options };
}

/** Values that no header gives a struct, such as an ioctl's lone int. Their fields are `PREFIX.NAME`. */
export function loose(prefix: string, declared: Readonly<Record<string, Type>>, options?: StructOptions): Struct {
  return struct(prefix, declared, { c: false, ...options });
}
