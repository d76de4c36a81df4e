// null(4), full(4) and mem(4), which have no ioctls.
import type { Driver } from '../driver.ts';

const MEM_MAJOR = 1;

const simple = (name: string, minor: number, masks?: Driver['masks']): Driver => ({
  name,
  nodes: [['char', MEM_MAJOR, minor]],
  ioctls: [],
  masks,
});

export const memoryDevices: readonly Driver[] = [
  simple('mem', 1, ['read']),
  simple('kmem', 2, ['read']),
  simple('null', 3),
  simple('port', 4),
  simple('zero', 5),
  simple('full', 7),
  simple('kmsg', 11),
];
