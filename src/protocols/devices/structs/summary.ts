// Structs as a line of text: `lo_offset=4096 lo_flags=LO_FLAGS_AUTOCLEAR lo_file_name="disk.img"`.
import { namesByValue } from '../../kit/declare.ts';
import { preview } from '../serial/preview.ts';
import { decode } from './codec.ts';
import type { Datum, Integer, Members, Struct, Type } from './types.ts';
import type { Image } from './walk.ts';

/** A struct of no more members than this shows its zeros too. */
const SMALL_STRUCT = 4;
const SHOWN_ITEMS = 4;

function numberText(value: number | bigint, base: number | undefined): string {
  if (!base || value <= 0) return String(value);
  return (base === 16 ? '0x' : '0') + value.toString(base);
}

/** A name, flags such as `O_RDWR|O_CLOEXEC`, or a number. */
export function integerText({ names, flags, parts, base }: Integer, value: number | bigint): string {
  const name = names && namesByValue(names)[Number(value)];
  if (name || !flags || value > 0xffff_ffff) return name ?? numberText(value, base);
  const words: string[] = [];
  let left = Number(value);
  for (const title in parts) {
    const { mask, names } = parts[title];
    const bits = (left & mask) >>> 0;
    const word = names ? namesByValue(names)[bits] : bits > 0 && `${title}:${bits / ((mask & -mask) >>> 0)}`;
    if (!word) continue;
    words.push(word);
    left -= bits;
  }
  for (const flag in flags) {
    if ((left & flags[flag]) === 0) continue;
    words.push(flag);
    left -= flags[flag];
  }
  if (left > 0 || words.length === 0) words.push(numberText(left, base));
  return words.join('|');
}

function isBlank(datum: Datum): boolean {
  if (typeof datum !== 'object') return !datum;
  return datum instanceof Uint8Array ? !datum.some(Boolean) : Object.values(datum).every(isBlank);
}

function datumText(type: Type, datum: Datum): string {
  switch (type.kind) {
    case 'integer':
      return integerText(type, datum as number | bigint);
    case 'text':
      return JSON.stringify(datum);
    case 'bytes': {
      const shown = preview(datum as Uint8Array);
      return shown.startsWith('"') ? shown : `<${shown}>`;
    }
    case 'pointer':
      return datumText(type.target, datum);
    case 'struct':
      return `{${summariseMembers(type, datum as Members)}}`;
    case 'list': {
      const items = datum as readonly Datum[];
      const shown = items.slice(0, SHOWN_ITEMS).map((item) => datumText(type.item, item));
      return `[${shown.join(', ')}${items.length > SHOWN_ITEMS ? `, ... ${items.length} in all` : ''}]`;
    }
  }
}

const isNumeric = (datum: Datum): boolean => typeof datum === 'number' || typeof datum === 'bigint';

/** The names of a struct's members say enough without its own. */
function memberText(name: string, type: Type, datum: Datum): string {
  if (type.kind === 'struct') return summariseMembers(type, datum as Members);
  const holdsStructs = type.kind === 'list' && type.item.kind === 'struct';
  if (!holdsStructs) return `${name}=${datumText(type, datum)}`;
  const items = datum as readonly Datum[];
  return items.length === 1 ? memberText(name, type.item, items[0]) : datumText(type, items);
}

/** Secrets never show, nor do pointers whose targets were not recorded. */
export function summariseMembers({ members, brief }: Struct, values: Members): string {
  const words: string[] = [];
  for (const { name, type } of brief?.flatMap((chosen) => members.filter(({ name }) => name === chosen)) ?? members) {
    const datum = values[name];
    if (datum === undefined || type.isSecret || (type.kind === 'pointer' && isNumeric(datum))) continue;
    if (!brief && members.length > SMALL_STRUCT && isBlank(datum)) continue;
    words.push(memberText(name, type.kind === 'pointer' ? type.target : type, datum));
  }
  return words.filter(Boolean).join(' ');
}

export const summarise = (type: Struct, image: Image): string => summariseMembers(type, decode(type, image));
