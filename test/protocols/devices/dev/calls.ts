// Calls and their frames, made without a tracer.
import { writeFileSync } from 'node:fs';
import { LinkType } from '../../../../src/capfile/frame.ts';
import type { Call } from '../../../../src/protocols/devices/dev/call.ts';
import type { Driver } from '../../../../src/protocols/devices/dev/driver.ts';
import { LP64 } from '../../../../src/protocols/devices/structs/layout.ts';
import { scratchPath } from '../../../support/scratch.ts';

export function callOn(driver: Driver, details: Partial<Call>): Call {
  const file = { path: `/dev/${driver.name}`, type: 'char', major: 9, minor: 1, driver } as const;
  return {
    id: 1,
    op: 'ioctl',
    syscall: 'ioctl',
    pid: 7,
    tid: 8,
    command: 'test',
    layout: LP64,
    fd: 3,
    file,
    ...details,
  };
}

export function traceOf(frames: readonly Uint8Array[]) {
  const words = (...values: number[]) => Buffer.from(Uint32Array.from(values).buffer);
  const records = frames.flatMap((bytes, index) => [words(index, 0, bytes.length, bytes.length), bytes]);
  const path = scratchPath('dev.pcap');
  writeFileSync(path, Buffer.concat([words(0xa1b2c3d4, 0x40002, 0, 0, 262_144, LinkType.exportedPdu), ...records]));
  return path;
}
