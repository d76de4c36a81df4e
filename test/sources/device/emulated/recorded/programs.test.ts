// Real programs against recordings of buses that no test machine has.
import { symlinkSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { I386, LP64 } from '../../../../../src/protocols/devices/structs/layout.ts';
import { lacks } from '../../../../support/needs.ts';
import { scratchPath } from '../../../../support/scratch.ts';
import { le } from '../../../../support/trace-bytes.ts';
import { compile, traced } from '../../../../support/tracing.ts';
import { BenchTrace, bytes } from './bench-trace.ts';

/** Each argument is a bus and a register. Its structs have noise in their padding, and its constants cannot be written. */
const CLIENT = `
  #include <linux/i2c-dev.h>
  #include <linux/i2c.h>
  #include <linux/spi/spidev.h>
  #include <sys/ioctl.h>
  int main(int count, char **args) {
    int i2c = open("/dev/i2c-91", O_RDWR), spi = open("/dev/by-name/flash", O_RDWR);
    for (int i = 1; i < count; i++) {
      unsigned char reg = args[i][1] - '0', got[3] = {0xee, 0xee, 0xee};
      struct i2c_msg msgs[2];
      memset(msgs, getpid(), sizeof msgs);
      for (int m = 0; m < 2; m++) { msgs[m].addr = 0x48; msgs[m].flags = m; msgs[m].len = m + 1; msgs[m].buf = m ? got : &reg; }
      struct i2c_rdwr_ioctl_data rdwr = {msgs, 2};
      struct spi_ioc_transfer *parts = mmap(0, 4096, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
      parts[0].tx_buf = (unsigned long)&reg; parts[0].len = 1; parts[1].rx_buf = (unsigned long)got; parts[1].len = 2;
      mprotect(parts, 4096, PROT_READ);
      int result = args[i][0] == 'i' ? ioctl(i2c, I2C_RDWR, &rdwr) : ioctl(spi, SPI_IOC_MESSAGE(2), parts);
      printf("%d:%02x%02x%02x ", result < 0 ? -errno : result, got[0], got[1], msgs[1].buf[2]);
    }
  }`;

function buses(layout = LP64) {
  const trace = new BenchTrace(layout).open('/dev/i2c-91');
  const messages = (register: string, answer: string) => ({
    nmsgs: 2,
    msgs: [
      { addr: 0x48, len: 1, buf: bytes(register) },
      { addr: 0x48, flags: 1, len: 2, buf: bytes(answer) },
    ],
  });
  for (const [register, answer] of ['01 a1a2', '02 b1b2', '01 c1c2'].map((pair) => pair.split(' ')))
    trace.ioctl('I2C_RDWR', messages(register, '0000'), messages(register, answer), 2);
  const transfers = (answer: string) => ({
    transfers: [
      { tx_buf: bytes('09'), rx_buf: 0, len: 1 },
      { tx_buf: 0, rx_buf: bytes(answer), len: 2 },
    ],
  });
  trace.open('/dev/spidev9.0', { link: '/dev/by-name/flash' });
  return trace.ioctl('SPI_IOC_MESSAGE', transfers('0000'), transfers('d1d2'), 3).save();
}

describe.skipIf(lacks('gcc'))('dev-emu --from', () => {
  it.each([
    ['a static program', ['-static'], LP64],
    ['a 32-bit program', ['-m32'], LP64],
    ['a program that was recorded with 32 bits', [], I386],
  ])('answers I2C and SPI messages of %s', async (_, flags, layout) => {
    const client = await compile(CLIENT, ...flags);
    const { code, stdout } = await traced(
      'dev-emu',
      '--from',
      buses(layout),
      '--',
      client,
      's9',
      'i2',
      'i1',
      'i1',
      'i1',
    );
    expect([code, stdout]).toEqual([0, '3:d1d2ee 2:b1b2ee 2:a1a2ee 2:c1c2ee 2:c1c2ee ']);
  });

  it('exits 1 for a request that it lacks, or that --strict misses; and replays its own trace', async () => {
    const [client, trace] = [await compile(CLIENT), buses()];
    const missed = await traced('dev-emu', '--from', trace, '--', client, 's8');
    expect([missed.code, missed.stdout]).toEqual([1, '-5:eeeeee ']);
    expect(missed.stderr).toMatch(/no recorded answer to SPI_IOC_MESSAGE tx_buf=<08> .* nearest .* tx_buf=<09> /);
    const strictly = (from: string, asked: string) =>
      traced('dev-emu', '--from', from, '--strict', '--', client, ...asked.split(' '));
    const [whole, short] = [await strictly(trace, 'i1 i2 i1 s9'), await strictly(trace, 'i1 i2 i1')];
    expect([whole.code, short.code, short.stderr]).toEqual([
      0,
      1,
      expect.stringContaining('left out 1 recorded request'),
    ]);
    expect(await strictly(whole.trace, 'i1 i2 i1 s9')).toMatchObject({ code: 0, stdout: whole.stdout });
  });

  it('wakes a program that polls for events, until the device is gone', async () => {
    const reader = await compile(`
      #include <linux/input.h>
      #include <poll.h>
      int main() {
        struct pollfd pad = {open("/dev/input/event91", O_RDONLY | O_NONBLOCK), POLLIN};
        struct input_event event;
        while (poll(&pad, 1, -1) > 0 && read(pad.fd, &event, sizeof event) > 0) printf("%d ", event.code);
        printf("%s", strerror(errno));
      }`);
    const event = (code: number) => Buffer.concat([Buffer.alloc(18), le.u16(code), le.u32(1)]);
    const trace = new BenchTrace().open('/dev/input/event91').wait(100);
    trace
      .read(96, Buffer.concat([event(30), event(31)]))
      .wait(100)
      .read(96, event(32))
      .read(96, 'ENODEV');
    expect(await traced('dev-emu', '--from', trace.save(), '--', reader)).toMatchObject({
      code: 0,
      stdout: '30 31 32 No such device',
    });
  });
});

it('dev records the link that an open went through', async () => {
  const link = scratchPath('link');
  symlinkSync('/dev/zero', link);
  const { lines } = await traced('dev', '--device', '/dev/zero', '--', 'head', '-c1', link, '/dev/zero');
  expect(await lines('dev.open.flags', 'dev.path', 'dev.open.link')).toEqual([`/dev/zero ${link}`, '/dev/zero']);
});
