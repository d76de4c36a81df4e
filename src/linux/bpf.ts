// Capture filters (pcap-filter(7)), compiled and run by the system's libpcap.
import { FaultError, UsageError } from '../support/errors.ts';
import { lazy } from '../support/lazy.ts';
import { printable } from '../support/printable.ts';
import { type Instruction, isAncillary, packProgram, unpackProgram } from './bpf-program.ts';
import { koffi } from './libc.ts';

/** Debian kept the name from before version 1. */
const SONAMES = ['libpcap.so.1', 'libpcap.so.0.8', 'libpcap.so'];
export const DLT = { EN10MB: 1, RAW: 12 } as const;
const MAXIMUM_SNAPLEN = 262_144;
const PCAP_NETMASK_UNKNOWN = 0xffff_ffff;

/** Whether the Ethernet frame at `start` passes a filter. */
export type BpfMatcher = (bytes: Uint8Array, start: number, length: number) => boolean;

interface Libpcap {
  open(linkType: number, snaplen: number): bigint;
  compile(handle: bigint, program: Buffer, text: string, optimize: number, netmask: number): number;
  error(handle: bigint): string;
  free(program: Buffer): void;
  close(handle: bigint): void;
  run(instructions: Uint8Array, frame: Uint8Array, length: number, capturedLength: number): number;
}

const loadLibpcap = lazy((): Libpcap => {
  const { load } = koffi();
  for (const soname of SONAMES) {
    try {
      const library = load(soname);
      return {
        open: library.func('void *pcap_open_dead(int, int)'),
        compile: library.func('int pcap_compile(void *, void *, const char *, int, uint32_t)'),
        error: library.func('const char *pcap_geterr(void *)'),
        free: library.func('void pcap_freecode(void *)'),
        close: library.func('void pcap_close(void *)'),
        run: library.func('unsigned int bpf_filter(void *, void *, unsigned int, unsigned int)'),
      };
    } catch {}
  }
  throw new FaultError('a capture filter needs libpcap; install it (libpcap0.8 on Debian), or filter with -Y');
});

/** Newer libpcaps take these words only from a live handle, so they are spelled out as loads of the kernel's data. */
function spellOutKernelWords(text: string): string {
  const PACKET_OUTGOING = 4;
  const [packetType, ifindex] = ['link[0xfffff004]', 'link[0xfffff008:4]'];
  return text
    .replace(/(?<![\w.\\-])inbound(?![\w.-])/g, `(${packetType} != ${PACKET_OUTGOING})`)
    .replace(/(?<![\w.\\-])outbound(?![\w.-])/g, `(${packetType} = ${PACKET_OUTGOING})`)
    .replace(/(?<![\w.\\-])ifindex\s+(\d+)(?![\w.-])/g, `(${ifindex} = $1)`);
}

/** The program, which returns `snaplen` for a match. Bad text is a UsageError. */
export function compileBpf(text: string, snaplen = MAXIMUM_SNAPLEN, linkType: number = DLT.EN10MB): Instruction[] {
  const libpcap = loadLibpcap();
  const handle = libpcap.open(linkType, snaplen);
  // struct bpf_program: a count, then an aligned pointer.
  const pointerBytes = koffi().sizeof('void *');
  const program = Buffer.alloc(2 * pointerBytes);
  try {
    if (libpcap.compile(handle, program, spellOutKernelWords(text), 1, PCAP_NETMASK_UNKNOWN) !== 0) {
      const cause = printable(libpcap.error(handle));
      throw new UsageError(`bad capture filter "${printable(text)}": ${cause}; see pcap-filter(7), or use -Y`);
    }
    const instructions = unpackProgram(koffi().decode(program, pointerBytes, 'void *'), program.readUInt32LE(0));
    libpcap.free(program);
    return instructions;
  } finally {
    libpcap.close(handle);
  }
}

/** A filter for frames that do not come from the kernel. */
export function compileBpfMatcher(text: string): BpfMatcher {
  const instructions = compileBpf(text);
  if (instructions.some(isAncillary)) {
    throw new UsageError('inbound, outbound and ifindex work only on a real device; filter by address, or use -Y');
  }
  const program = packProgram(instructions);
  const { run } = loadLibpcap();
  return (bytes, start, length) => run(program, bytes.subarray(start, start + length), length, length) !== 0;
}
