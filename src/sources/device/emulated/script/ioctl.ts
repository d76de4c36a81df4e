// The lines that make an ioctl.
import type { Ioctl } from '../../../../protocols/devices/dev/driver.ts';
import { SG_DXFER } from '../../../../protocols/devices/dev/drivers/scsi.ts';
import { allIoctls } from '../../../../protocols/devices/dev/drivers.ts';
import { type Members, type Struct, u64 } from '../../../../protocols/devices/structs/types.ts';
import { printable } from '../../../../support/printable.ts';
import { LineError } from '../../../kit/script-lines.ts';
import type { IoctlStep } from './step.ts';
import { bytesOf, integerOf, keyLike, MAX_BYTES, membersOf, numberOf, unknown } from './values.ts';

const SENSE_BYTES = 32;
const SCSI_TIMEOUT_MS = 20_000;

/** The struct that the words fill, which for TIOCLINUX depends on the subcode among them. */
function structOf({ takes, gives, subcommands }: Ioctl, words: readonly string[]): Struct | undefined {
  const variants = subcommands?.arguments ?? {};
  const named = words.map((word) => keyLike(word.replace(/^subcode=/i, ''), Object.keys(variants))).find(Boolean);
  return (named && variants[named].takes) || (takes ?? gives);
}

export function ioctlStep([word, ...words]: readonly string[]): IoctlStep {
  if (word === undefined) throw new LineError("the ioctl's name is missing");
  if (/^\d/.test(word)) {
    if (words.length > 1) throw new LineError('an ioctl that is given by number takes one number at most');
    const request = numberOf(word, "ioctl's number", 0, 0xffff_ffff);
    return { op: 'ioctl', request, members: {}, value: words[0] === undefined ? undefined : integerOf(words[0], u64) };
  }
  const names = [...allIoctls().keys()];
  const ioctl = allIoctls().get(keyLike(word, names) ?? '');
  if (!ioctl) throw unknown(word, 'a known ioctl', names);
  const type = ioctl.value ?? structOf(ioctl, words);
  if (!type && words.length > 0) throw new LineError(`${printable(word)} takes no argument`);
  // The job of an ioctl that has many is its first member, and may stand alone.
  const isBareJob = (each: string): boolean => keyLike(each, Object.keys(ioctl.subcommands?.names ?? {})) !== undefined;
  const members: Members = type
    ? membersOf(
        type,
        words.map((each) => (isBareJob(each) ? `${type.members[0].name}=${each}` : each)),
      )
    : {};
  if (type && !ioctl.value) return { op: 'ioctl', request: ioctl.request, type, members };
  return { op: 'ioctl', request: ioctl.request, members: {}, value: (Object.values(members)[0] ?? 0n) as bigint };
}

/** An SG_IO with the members that every program sets. */
export function scsiStep([command = '', size, ...extra]: readonly string[]): IoctlStep {
  const cmdp = bytesOf(command);
  if (!cmdp || cmdp.length < 6 || cmdp.length > 16 || extra.length > 0) {
    throw new LineError('a command is 6 to 16 bytes, such as 12:00:00:00:24:00');
  }
  const length = numberOf(size ?? '0', 'size', 0, MAX_BYTES);
  const members = {
    interface_id: 'S'.charCodeAt(0),
    dxfer_direction: length > 0 ? SG_DXFER.SG_DXFER_FROM_DEV : SG_DXFER.SG_DXFER_NONE,
    cmd_len: cmdp.length,
    cmdp,
    mx_sb_len: SENSE_BYTES,
    dxfer_len: length,
    timeout: SCSI_TIMEOUT_MS,
  };
  return { ...ioctlStep(['SG_IO']), members };
}
