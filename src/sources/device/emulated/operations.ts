// What the kernel does with each call before and after the driver has its say.

import { PROTECTIONS, SHARINGS } from '../../../protocols/devices/dev/arguments.ts';
import type { Call, DeviceFile } from '../../../protocols/devices/dev/call.ts';
import { requestNumber } from '../../../protocols/devices/dev/driver.ts';
import { type Body, IoctlCall, type Recording } from '../../../protocols/devices/dev/ioctl-call.ts';
import type { Layout } from '../../../protocols/devices/structs/layout.ts';
import type { Members } from '../../../protocols/devices/structs/types.ts';
import { ARENA_ADDRESS, Arena } from './arena.ts';
import { dispatch, merged } from './dispatch.ts';
import { fail, type Model, type OpenFile, type World } from './model.ts';
import { PAGE_BYTES } from './models/block.ts';
import type { CallStep, IoctlStep, TransferStep } from './script/step.ts';

const MAPPING_ADDRESS = 0x7f3a_5c00_0000;

export interface Target {
  readonly model: Model;
  readonly file: OpenFile;
  readonly device: DeviceFile;
  readonly world: World;
  readonly layout: Layout;
  readonly recording: Recording;
}

export interface Operation {
  readonly call: Pick<Call, 'op' | 'syscall' | 'offset' | 'size' | 'flags' | 'protection' | 'ioctl'>;
  readonly sent?: Body;
  /** The program's memory, for an ioctl. */
  readonly arena?: Arena;
  /** Gives the result, or a read's data. A transfer moves at most `limit` bytes. It may throw a Failure, or WAITING. */
  attempt(limit?: number): number | Uint8Array;
}

function transfer({ op, size, data, at }: TransferStep, { model, file, world }: Target): Operation {
  const bytes = data ?? (op === 'write' ? world.randomBytes(size) : undefined);
  const move = (limit = size): number | Uint8Array => {
    if (!(bytes ? file.writes : file.reads)) fail('EBADF');
    return (bytes ? model.write?.(file, bytes.subarray(0, limit)) : model.read?.(file, limit)) ?? fail('EINVAL');
  };
  const moveAt = (position: number, limit?: number): number | Uint8Array => {
    if (!model.seek) fail('ESPIPE');
    const before = file.position;
    file.position = position;
    try {
      return move(limit);
    } finally {
      file.position = before;
    }
  };
  const offset = at ?? (model.hasPositions ? file.position : undefined);
  return {
    call: { op, syscall: at === undefined ? op : `p${op}64`, size, offset },
    sent: bytes && { bytes },
    attempt: at === undefined ? move : (limit) => moveAt(at, limit),
  };
}

function control(step: IoctlStep, { model, device, layout, recording }: Target): Operation {
  const arena = new Arena(layout);
  const name: Members = device.type === 'socket' ? { ifr_name: device.path } : {};
  if (step.type) arena.store(step.type, { ...name, ...step.members });
  const request = requestNumber(step.request, layout);
  const argument = BigInt.asUintN(8 * layout.longBytes, step.value ?? BigInt(ARENA_ADDRESS));
  const ioctl = new IoctlCall(device.driver, layout, request, argument, arena.read, recording);
  const attempt = (): number =>
    dispatch(model, ioctl, {
      value: () => Number(step.value ?? argument),
      load: (type) => (step.value === undefined ? arena.load(type) : fail('EFAULT')),
      store: (type, changes, given) => arena.store(type, merged(given, changes)),
    });
  return { call: { op: 'ioctl', syscall: 'ioctl', ioctl }, sent: ioctl.atEntry(), arena, attempt };
}

export function operationOf(step: CallStep, target: Target): Operation {
  const { model, file } = target;
  switch (step.op) {
    case 'read':
    case 'write':
      return transfer(step, target);
    case 'ioctl':
      return control(step, target);
    case 'seek':
      return {
        call: { op: 'seek', syscall: 'lseek', offset: step.offset, flags: step.whence },
        attempt: () => model.seek?.(file, step.offset, step.whence) ?? fail('ESPIPE'),
      };
    case 'sync':
      return {
        call: { op: 'sync', syscall: 'fsync' },
        attempt: () => (model.sync ? (model.sync() ?? 0) : fail('EINVAL')),
      };
    case 'mmap': {
      const { size, at: offset } = step;
      const attempt = (): number => {
        if (size === 0 || offset % PAGE_BYTES !== 0) fail('EINVAL');
        if (!file.reads) fail('EACCES');
        return model.canMap ? MAPPING_ADDRESS : fail('ENODEV');
      };
      const [flags, protection] = [SHARINGS.MAP_SHARED, PROTECTIONS.PROT_READ];
      return { call: { op: 'mmap', syscall: 'mmap', size, offset, flags, protection }, attempt };
    }
  }
}
