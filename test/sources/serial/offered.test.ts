// What a pty lacks, and a traced command gets from a port that is offered under a path.
import { describe, expect, it } from 'vitest';
import { lacks } from '../../support/needs.ts';
import { scratchFile, scratchPath } from '../../support/scratch.ts';
import { traced } from '../../support/tracing.ts';

const PYTHON = '/usr/bin/python3';
const SCRIPT = 'on "ping"\n  send "pong"\non "hang up"\n  lower dsr\n  send "done"\n';

function offered(path: string, program: string, ...flags: string[]) {
  const device = ['--script', scratchFile('device.txt', SCRIPT), '--device', path, ...flags];
  return traced('serial-emu', '-q', ...device, '--', PYTHON, '-c', `import os, serial, sys, termios\n${program}`, path);
}

describe.skipIf(lacks(PYTHON, '/usr/lib/python3/dist-packages/serial'))('an offered port', () => {
  it('keeps parity, lines and breaks in order with the data', async () => {
    const { stdout, lines } = await offered(
      '/dev/ttyUSB7',
      `port = serial.Serial(sys.argv[1], 19200, bytesize=7, parity="O")
flags = termios.tcgetattr(port.fd)[2]
print(flags & termios.CSIZE == termios.CS7, flags & termios.PARENB > 0, port.dsr)
port.set_low_latency_mode(True)
for step in ("port.dtr = False", "port.break_condition = True", "port.break_condition = False", "port.parity = 'E'"):
    port.write(b"ping"); exec(step); port.read(4)
port.write(b"hang up"); port.read(4); print(port.dsr)`,
    );
    expect(stdout).toBe('True True True\nFalse\n');
    const ping = 'tx 4 bytes: "ping"';
    expect(await lines('frame.packet_flags_direction == 2', '_ws.col.Info')).toEqual([
      ...['Program opened the link', 'Line 19200 7O1', 'Input discarded'].map((text) => expect.stringContaining(text)),
      ...[ping, expect.stringContaining('DTR fell'), ping, 'Break begins', ping, 'Break ends'],
      ...[
        ping,
        'Line 19200 7E1',
        'tx 7 bytes: "hang up"',
        expect.stringContaining('RTS fell'),
        'Program closed the link',
      ],
    ]);
  });

  it.each(['/dev/ttyACM7', '/dev/serial/by-id/usb-é', 'port'])('is a port by the name %s', async (path) => {
    const { stdout } = await offered(
      path,
      `import fcntl, glob, stat
path = os.path.abspath(sys.argv[1])
for _ in range(20):
    with serial.Serial(sys.argv[1]) as port:
        fcntl.ioctl(port.fd, termios.TIOCEXCL)
        port.write(b"ping"); assert port.read(4) == b"pong" and os.ttyname(port.fd) == path
print(stat.S_ISCHR(os.stat(path).st_mode), os.path.realpath(path) == path, glob.glob(path[:-1] + "?") == [path])`,
    );
    expect(stdout).toBe('True True True\n');
  });

  it('leaves its missing folder for the program to make', async () => {
    const program = `folder = os.path.dirname(sys.argv[1])
os.makedirs(folder, exist_ok=True); open(folder + "/log", "w").close(); print(sorted(os.listdir(folder)))`;
    expect((await offered(scratchPath('run/port'), program)).stdout).toBe("['log', 'port']\n");
  });

  it('is gone once it is unplugged', async () => {
    const program = `port = serial.Serial(sys.argv[1])
try: port.write(b"ping"); port.read(4)
except serial.SerialException: print("lost", os.path.exists(sys.argv[1]))`;
    expect((await offered('/dev/ttyUSB7', program, '--inject', 'unplug where serial')).stdout).toBe('lost False\n');
  });
});
