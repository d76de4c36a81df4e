// fuse(4), as a device. The fuse protocol decodes what is read from it and written to it.
import { loose, u32 } from '../../structs/types.ts';
import { type Driver, IOR, type Ioctls, takes } from '../driver.ts';

/** Its number says that it gives, but it takes. */
const fuseIoctls = (): Ioctls => ({ FUSE_DEV_IOC_CLONE: takes(IOR(229, 0, u32), loose('fuse', { session_fd: u32 })) });

export const fuseDevice: Driver = { name: 'fuse', nodes: [['char', 10, 229]], ioctls: [fuseIoctls] };
