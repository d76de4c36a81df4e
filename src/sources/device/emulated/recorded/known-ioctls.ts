// Ioctls whose structs are declared. They are compared and answered member by member, so that a recording of a 32-bit
// program serves a 64-bit one too.
import type { Argument } from '../../../../protocols/devices/dev/driver.ts';
import { preview, previewHex } from '../../../../protocols/devices/serial/preview.ts';
import { decode, encode } from '../../../../protocols/devices/structs/codec.ts';
import { offsetsOf, sizeOf, widthOf } from '../../../../protocols/devices/structs/layout.ts';
import { integerText } from '../../../../protocols/devices/structs/summary.ts';
import {
  address,
  type Datum,
  type Members,
  type Struct,
  type Type,
} from '../../../../protocols/devices/structs/types.ts';
import { type Image, integerAt, textAt, walk } from '../../../../protocols/devices/structs/walk.ts';
import { sha256 } from '../../../../support/sha256.ts';
import { ProgramArgument } from '../program-ioctl.ts';

/** What `preview` shows whole. */
const SHORT_BYTES = 20;
/** Fewer bytes are more likely a register and its value. */
const LEAST_TEXT = 4;
/** The members that a driver only fills, in structs that go both ways. A program may leave anything in them. */
const OUTPUTS =
  /^(?:sg_io_hdr\.(?:\w*status|sb_len_wr|resid|duration|info)|ErrorInfo_struct\.|floppy_raw_cmd\.(?:phys_length|buffer_length|reply|resultcode)|kbentry\.kb_value|kbkeycode\.keycode|vt_event\.(?:oldev|newev)|dsp56k_host_flags\.status)/i;
/** The program's own tag, which a driver only hands back. */
const TAG = 'sg_io_hdr.pack_id';
const I2C_SMBUS_BLOCK = /^I2C_SMBUS .*size=I2C_SMBUS_\w*BLOCK/;

/** Bytes as a text that no others have. Only the first `kept` count. */
export function dataText(bytes: Uint8Array, kept = bytes.length): string {
  const counted = bytes.subarray(0, kept) as Buffer;
  if (counted.length <= SHORT_BYTES) return `<${counted.length < LEAST_TEXT ? previewHex(counted) : preview(counted)}>`;
  return `<${preview(counted, 2 * SHORT_BYTES)} sha256 ${sha256(counted).slice(0, 16)}>`;
}

/** All that makes a request what it is. Numbers that are zero are left out. */
export function ioctlText(name: string, declared: Argument, image: Image | undefined, kept: number): string {
  const type = declared.value ?? declared.takes;
  if (!type || !image) return name;
  const { bytes, layout } = image;
  let text = name;
  let depth = 0;
  walk(type, image, {
    leaf(member, leaf, at, length) {
      if (leaf === address || leaf.isSecret || member.type.isSecret || member.key === TAG) return;
      if (declared.gives && OUTPUTS.test(member.key)) return;
      if (leaf.kind === 'integer') {
        const value = integerAt(bytes, at, length, leaf.signed);
        if (value !== 0 || leaf.names || (type.members.length === 1 && depth === 0) || member.type.kind === 'list')
          text += ` ${member.name}=${integerText(leaf, value)}`;
      } else if (leaf.kind === 'text') text += ` ${member.name}=${JSON.stringify(textAt(bytes, at, length))}`;
      else {
        // A block is its length and so many bytes, in a buffer that may hold anything after them.
        const used = I2C_SMBUS_BLOCK.test(text) ? Math.min(1 + bytes[at], length) : length;
        const isData = member.type.kind === 'pointer' && !member.type.isWhole;
        text += ` ${member.name}=${dataText(bytes.subarray(at, at + used), isData ? kept : used)}`;
      }
    },
    pointer({ name }, pointer, at) {
      // Without a buffer for them, the bytes that SPI received are not in the recording.
      if (name === 'rx_buf' && integerAt(bytes, at, widthOf(pointer, layout), false) !== 0) text += ' rx_buf';
    },
    enter(_, { kind }) {
      if (kind === 'struct' && depth > 0) text += text.endsWith(name) ? '' : ';';
      depth++;
    },
    leave: () => void depth--,
  });
  return text;
}

/** Puts a recorded answer into a program's memory. Its pointers, and what it gave, stay as they are. */
export class RecordedArgument extends ProgramArgument {
  deliver(type: Struct, given: Image): void {
    this.put(type, decode(type, given), this.ioctl.argument);
  }

  private put(type: Type, datum: Datum, at: bigint, old?: Datum): void {
    const { layout } = this;
    if (type.kind === 'struct') this.putStruct(type, datum as Members, at);
    else if (type.kind === 'list') {
      const size = sizeOf(type.item, layout);
      for (const [index, item] of (datum as Datum[]).entries()) this.put(type.item, item, at + BigInt(index * size));
    } else if (datum !== old) this.write(at, encode(type, datum, { layout }));
  }

  private putStruct(type: Struct, members: Members, at: bigint): void {
    const size = sizeOf(type, this.layout);
    const owner = (size > 0 ? this.decoded(type, this.read([[at, size]])) : {}) as Members;
    const offsets = offsetsOf(type, this.layout);
    for (const [index, { name, key, type: member }] of type.members.entries()) {
      const [datum, old] = [members[name], owner[name]];
      if (datum === undefined || member === address || key === TAG) continue;
      if (member.kind !== 'pointer') this.put(member, datum, at + BigInt(offsets[index]), old);
      else if (old === 0 || (typeof datum !== 'object' && typeof datum !== 'string')) continue;
      else if (this.ioctl.declared?.takes && !(datum instanceof Uint8Array))
        this.put(member.target, datum, BigInt(old as number));
      else {
        const bytes = encode(member.target, datum, { layout: this.layout });
        // Where the request says how much room there is, it was the same in the recording.
        const room = this.ioctl.declared?.takes
          ? bytes.length
          : (member.capacity?.(owner) ?? this.lengthOf(member, owner, true));
        let done = 0;
        for (const [start, length] of this.piecesOf(
          member,
          owner,
          BigInt(old as number),
          Math.min(bytes.length, room),
        )) {
          this.write(start, bytes.subarray(done, done + length));
          done += length;
        }
      }
    }
  }

  /** What is there already may be a constant, in memory that cannot be written. */
  private write(at: bigint, bytes: Buffer): void {
    if (bytes.length > 0 && !bytes.equals(this.memory.read(at, bytes.length))) this.memory.write(at, bytes);
  }
}
