// The layout of dev frames, which docs/reference/frames/dev.md describes.

export const PROTOCOL_COLUMN = 'Device';

export const DevFrameType = { call: 1, result: 2, pending: 3 } as const;
export const Op = { open: 1, close: 2, read: 3, write: 4, seek: 5, ioctl: 6, sync: 7, mmap: 8 } as const;
export const FileType = { char: 1, block: 2, fifo: 3, socket: 4 } as const;
export const DevFlag = { hasOffset: 1, hasSize: 2, masked: 4, unseen: 8, cut: 16, injected: 32 } as const;

export type OpName = keyof typeof Op;
export type FileTypeName = keyof typeof FileType;

/** From the start of the common header. */
export const OFFSETS = {
  op: 4,
  layout: 5,
  flags: 6,
  fileType: 7,
  id: 8,
  pid: 12,
  tid: 16,
  fd: 20,
  major: 24,
  errno: 26,
  minor: 28,
  offset: 32,
  size: 40,
  result: 48,
  time: 56,
  argument: 64,
  request: 72,
} as const;

/** These follow the fixed part in this order, each as a 2-byte length and UTF-8. */
export const TEXTS = ['path', 'driver', 'command', 'syscall', 'ioctl.name', 'ioctl.subcommand', 'summary'] as const;
export const TEXTS_AT = 76;

/**
 * After the header, a read or write has its data. Other calls have segments: the argument, then each buffer that it
 * points to. A segment starts with where its pointer is, counted from the first segment; its full length; and its
 * recorded length.
 */
export const SEGMENT_HEADER_BYTES = 12;

/** Leaves room for the headers in Wireshark's largest frame. */
export const MAX_BODY_BYTES = 256_000;

/** How an ioctl's number is put together, on all but Alpha, MIPS, PowerPC and SPARC. */
export const IOC = { write: 1, read: 2, directionShift: 30, sizeShift: 16, sizeMask: 0x3fff } as const;
export const requestSize = (request: number): number => (request >>> IOC.sizeShift) & IOC.sizeMask;
