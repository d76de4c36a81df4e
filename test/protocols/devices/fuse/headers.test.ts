import { describe, expect, it } from 'vitest';
import { INIT_FLAGS2, LATEST_VERSION, NotifyCode, Opcode } from '../../../../src/protocols/devices/fuse/constants.ts';
import { IN_HEADER, OUT_HEADER } from '../../../../src/protocols/devices/fuse/frame.ts';
import { allBodies, bodies } from '../../../../src/protocols/devices/fuse/operations.ts';
import {
  type Claim,
  constantClaims,
  falseClaims,
  HEADER_NEEDS,
  layoutClaims,
  TARGETS,
} from '../../../support/c-headers.ts';
import { lacks } from '../../../support/needs.ts';

const HEADERS = [
  'dirent.h',
  'fcntl.h',
  'poll.h',
  'stdio.h',
  'unistd.h',
  'linux/falloc.h',
  'linux/xattr.h',
  'linux/fuse.h',
];

/** What came after 7.38, the header of Debian 12. It is checked where the header has it, as with CPATH. */
const NEWER =
  /statx|sx_time|COPY_FILE_RANGE_64|copy_file_range_out|prune|RESEND|INC_EPOCH|PASSTHROUGH|backing_id|max_stack_depth|request_timeout|init_out\W+(0\)->)?unused|SUPP_GROUP|ALLOW_MMAP|NO_EXPORT|IDMAP|IO_URING/i;
/** The test of `dev` has these, by the kernel's numbers and not glibc's. */
const isOpenFlag = ([name]: Claim) => name.startsWith('O_');

const headerClaims = (name: string, { length, ...offsets }: Record<string, number>): Claim[] => [
  [`sizeof(struct ${name})`, length],
  ...Object.entries(offsets).map(([member, at]): Claim => [`__builtin_offsetof(struct ${name}, ${member})`, at]),
];

describe.skipIf(lacks(...HEADER_NEEDS, '/usr/include/linux/fuse.h'))('linux/fuse.h', () => {
  it.each(TARGETS)('has the numbers, sizes and offsets that are declared, on $name', async ({ layout, flags }) => {
    const isLatest =
      (await falseClaims(HEADERS, [[`FUSE_KERNEL_MINOR_VERSION >= ${LATEST_VERSION}`, 1]], flags)).length === 0;
    const claims: Claim[] = [
      ...Object.entries(Opcode).map(([name, code]): Claim => [name.startsWith('CUSE') ? name : `FUSE_${name}`, code]),
      ...Object.entries(NotifyCode).map(([name, code]): Claim => [`FUSE_NOTIFY_${name}`, code]),
      ...constantClaims(allBodies()).map(
        ([name, value]): Claim => [name, name in INIT_FLAGS2 ? value * 2 ** 32 : value],
      ),
      ...layoutClaims(allBodies(), layout),
      ...headerClaims('fuse_in_header', IN_HEADER),
      ...headerClaims('fuse_out_header', OUT_HEADER),
    ].filter((claim) => !isOpenFlag(claim) && (isLatest || !NEWER.test(claim[0])));
    expect(claims.length).toBeGreaterThan(600);
    expect(await falseClaims(HEADERS, claims, flags)).toEqual([]);
  });
});

it('has a body for every operation and notification', () => {
  expect([bodies().byType[0].size, bodies().byType[2].size]).toEqual(
    [Opcode, NotifyCode].map((codes) => Object.keys(codes).length),
  );
});
