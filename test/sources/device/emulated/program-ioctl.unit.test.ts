import { describe, expect, it } from 'vitest';
import { requestNumber } from '../../../../src/protocols/devices/dev/driver.ts';
import { allIoctls, driverNamed, driverOf } from '../../../../src/protocols/devices/dev/drivers.ts';
import { IoctlCall } from '../../../../src/protocols/devices/dev/ioctl-call.ts';
import { decode, encode } from '../../../../src/protocols/devices/structs/codec.ts';
import { I386, LP64 } from '../../../../src/protocols/devices/structs/layout.ts';
import type { Members, Struct } from '../../../../src/protocols/devices/structs/types.ts';
import { machineForPrograms } from '../../../../src/sources/device/emulated/machine.ts';
import { Failure, fail, type Model, World } from '../../../../src/sources/device/emulated/model.ts';
import { answerIoctl } from '../../../../src/sources/device/emulated/program-ioctl.ts';
import { Random } from '../../../../src/support/random.ts';

const [ARGUMENT, COMMAND, DATA, SENSE, VECTORS, END] = [0x1000, 0x2000, 0x3000, 0x4000, 0x5000, 0x6000];
const DIRT = 0xaa;

describe.each([LP64, I386])("a program's ioctl, with longs of $longBytes bytes", (layout) => {
  function program() {
    const { devices, cards } = machineForPrograms(new World(new Random(1)));
    const bytes = Buffer.alloc(END, DIRT);
    const memory = {
      read: (at: bigint, length: number) => bytes.subarray(Number(at), Number(at) + length),
      write: (at: bigint, data: Uint8Array) =>
        Number(at) + data.length > END ? fail('EFAULT') : bytes.set(data, Number(at)),
    };
    /** Gives the argument afterwards, or the errno. Without members, it starts dirty. */
    function call(path: string, name: string, members?: Members, at = ARGUMENT): Members | string {
      const model = (devices.get(path) ?? cards.get(path)) as Model;
      const { request = 0, takes, gives } = allIoctls().get(name) ?? {};
      const type = (takes ?? gives) as Struct;
      if (members) encode(type, members, { layout }).copy(bytes, at);
      const driver = driverNamed(model.driver ?? '') ?? driverOf(model.node(path));
      const recording = { snaplen: 1, showSecrets: false };
      const ioctl = new IoctlCall(driver, layout, requestNumber(request, layout), BigInt(at), memory.read, recording);
      try {
        answerIoctl(model, ioctl, memory);
      } catch (thrown) {
        if (thrown instanceof Failure) return thrown.errno;
        throw thrown;
      }
      return decode(type, { bytes, layout, start: at, end: END });
    }
    function scsi(command: number[], more: Members): Members | string {
      bytes.set(command, COMMAND);
      const header = { interface_id: 83, dxfer_direction: -3, cmd_len: 6, cmdp: COMMAND, dxferp: DATA, sbp: SENSE };
      return call('/dev/sda', 'SG_IO', { ...header, ...more });
    }
    return { bytes, call, scsi };
  }
  const INQUIRY = [0x12, 0, 0, 0, 36, 0];

  it('fills all of a struct that the driver gives', () => {
    expect(program().call('/dev/nst0', 'MTIOCGET')).toMatchObject({ mt_resid: 0, mt_erreg: 0, mt_type: 0x72 });
  });

  it('keeps pointers and what was not set, and stays within each buffer', () => {
    const { bytes, scsi } = program();
    const header = scsi(INQUIRY, { dxfer_len: 12, resid: 99, status: 9, pack_id: 7 });
    expect(header).toMatchObject({ dxferp: DATA, cmdp: COMMAND, sbp: SENSE, pack_id: 7, resid: 0, status: 0 });
    expect(bytes.toString('latin1', DATA + 8, DATA + 13)).toBe('DEVC\xaa');
    expect(scsi([0xff], { mx_sb_len: 3 })).toMatchObject({ status: 2, sb_len_wr: 3 });
    expect([...bytes.subarray(SENSE, SENSE + 4)]).toEqual([0x70, 0, 5, DIRT]);
  });

  it('scatters data over iovecs', () => {
    const { bytes, scsi } = program();
    for (const [index, word] of [DATA, 10, DATA + 100, 4].entries())
      bytes.writeBigUInt64LE(BigInt(word), VECTORS + index * layout.longBytes);
    scsi(INQUIRY, { dxfer_len: 14, dxferp: VECTORS, iovec_count: 2 });
    expect(bytes.toString('latin1', DATA + 100, DATA + 105)).toBe('VCAP\xaa');
  });

  it('shows the model secrets, whatever the snaplen', () => {
    const { bytes, call } = program();
    bytes.write('secret', DATA);
    call('eth1', 'SIOCSIWENCODE', { ifr_name: 'eth1', 'u.encoding': { pointer: DATA, length: 6 } });
    const answer = call('eth1', 'SIOCGIWENCODE', { ifr_name: 'eth1', 'u.encoding': { pointer: SENSE, length: 32 } });
    expect(answer).toMatchObject({ ifr_name: 'eth1', 'u.encoding': { pointer: SENSE, length: 6 } });
    expect(bytes.toString('latin1', SENSE, SENSE + 7)).toBe('secret\xaa');
  });

  it('gives EFAULT for a bad pointer', () => {
    const { call, scsi } = program();
    expect(call('/dev/sda', 'BLKGETSIZE64', undefined, END - 4)).toBe('EFAULT');
    expect(scsi(INQUIRY, { cmdp: END })).toBe('EFAULT');
    expect(scsi(INQUIRY, { dxfer_len: 36, dxferp: END })).toBe('EFAULT');
  });
});
