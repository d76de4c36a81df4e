import { describe, expect, it } from 'vitest';
import { OPEN_FLAGS, portableOpenFlags } from '../../../../src/protocols/devices/dev/arguments.ts';
import { requestNumber } from '../../../../src/protocols/devices/dev/driver.ts';
import { SCSI_COMMANDS, SCSI_STATUSES } from '../../../../src/protocols/devices/dev/drivers/scsi-commands.ts';
import { allIoctls, DRIVERS, ioctlsOf, rootStructs } from '../../../../src/protocols/devices/dev/drivers.ts';
import { errnoNumbers } from '../../../../src/protocols/devices/errno.ts';
import { GENERIC_LP64, LP64, sizeOf } from '../../../../src/protocols/devices/structs/layout.ts';
import { i32, struct, u8 } from '../../../../src/protocols/devices/structs/types.ts';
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
  ...['sys/socket.h', 'scsi/scsi.h', 'scsi/scsi_ioctl.h', 'scsi/sg.h', 'asm/termios.h', 'asm/errno.h', 'asm/fcntl.h'],
  ...`blkpg blkzoned cdrom fd fs fuse hdreg i2c i2c-dev if if_tun kd loop lp mman mtio random serial sockios spi/spidev tiocl vt wireless cciss_ioctl`
    .split(' ')
    .map((name) => `linux/${name}.h`),
];

/** dsp56k's header is only on m68k, wavelan's was the driver's own, and glibc's SCSI statuses are halved. */
const isInNoHeader = ([name]: Claim) => /^(DSP56K_|SIOC[GS]IP(QTHR|HISTO)$)/.test(name) || name in SCSI_STATUSES;

/** The names that are not plain constants in C. */
function spelt([name, value]: Claim): Claim {
  if (name.startsWith('GMT_')) return [`${name}(~0u)`, value];
  const special = { SPI_IOC_MESSAGE: 'SPI_IOC_MESSAGE(0)', O_SYNC: '__O_SYNC', O_ASYNC: 'FASYNC' };
  return [special[name] ?? name, value];
}

describe.skipIf(lacks(...HEADER_NEEDS))("the kernel's headers", () => {
  it.each(TARGETS)(
    'have the numbers, sizes and offsets that are declared, on $name',
    async ({ arch, layout, flags, own }) => {
      const numbers = [...allIoctls()].map(([name, { request }]): Claim => [name, requestNumber(request, layout)]);
      const errors = Object.entries(errnoNumbers()).filter(([, number]) => number < 512);
      const constants = [...numbers, ...errors, ...constantClaims(rootStructs())].filter(
        (claim) => !isInNoHeader(claim),
      );
      // Arm's numbers and x86's trade places, so one conversion goes both ways.
      const native = ([name, value]: Claim): Claim => [
        name,
        name in OPEN_FLAGS ? portableOpenFlags(value, arch) : value,
      ];
      const claims = [...constants.map(native).map(spelt), ...layoutClaims(rootStructs(), layout)];
      expect(claims.length).toBeGreaterThan(1500);
      expect(await falseClaims(HEADERS, claims, [...flags, ...own])).toEqual([]);
    },
  );

  it('have the codes of the SCSI commands that they name', async () => {
    const failures = await falseClaims(HEADERS, Object.entries(SCSI_COMMANDS), []);
    const unnamed = failures.filter((failure) => /undeclared|not an integer/.test(failure));
    expect(failures).toEqual(unnamed);
    expect(new Set(unnamed.map((failure) => failure.split(':')[0])).size).toBeLessThan(12);
  });

  it('refute a wrong declaration', async () => {
    const claims = layoutClaims([struct('mtop', { mt_op: u8, mt_size: i32 })], LP64);
    expect((await falseClaims(HEADERS, claims, [])).join('\n')).toMatch(
      /mt_op\)\) == 1LL.*assertion failed.*no member named 'mt_size'/s,
    );
  });
});

it('lays out only loop_info differently on other 64-bit processors', () => {
  const differing = [...rootStructs()].filter((each) => sizeOf(each, LP64) !== sizeOf(each, GENERIC_LP64));
  expect(new Set(differing.map(({ name }) => name))).toEqual(new Set(['loop_info']));
});

it('gives one name to one ioctl', () => {
  for (const [name, ioctl] of DRIVERS.flatMap(ioctlsOf)) expect(allIoctls().get(name), name).toBe(ioctl);
});
