// Capture filters (pcap-filter(7)), compiled and run by the system's libpcap.

import { existsSync } from 'node:fs';
import { win32 } from 'node:path';
import { attempt, FaultError, UsageError } from '../support/errors.ts';
import { ADDON_REMEDY } from '../support/executable.ts';
import { koffi, pointerBytes } from '../support/koffi.ts';
import { lazy } from '../support/lazy.ts';
import { printable } from '../support/printable.ts';
import { type Instruction, isAncillary, packProgram, unpackProgram } from './bpf-program.ts';

/** Debian kept the name from before version 1. */
const SONAMES = ['libpcap.so.1', 'libpcap.so.0.8', 'libpcap.so'];
/** With a bare name, macOS would look in the current folder too. */
const MACOS_PATH = '/usr/lib/libpcap.A.dylib';
/** LOAD_LIBRARY_SEARCH_DLL_LOAD_DIR and _SYSTEM32. */
const BESIDE_IT_OR_SYSTEM32 = 0x900;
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

/**
 * Npcap's wpcap.dll, or else WinPcap's. It is loaded here, since koffi would look for what it needs in the current folder
 * too. One with no Packet.dll beside it is Wine's, which ends the process when it is asked to compile.
 */
function loadWpcap(): string | undefined {
  const system = win32.join(process.env.SystemRoot ?? 'C:\\Windows', 'System32');
  const loadLibrary = koffi().load('kernel32.dll').func('void * __stdcall LoadLibraryExW(str16, void *, uint32_t)');
  return [win32.join(system, 'Npcap'), system]
    .filter((folder) => existsSync(win32.join(folder, 'Packet.dll')))
    .map((folder) => win32.join(folder, 'wpcap.dll'))
    .find((path) => loadLibrary(path, null, BESIDE_IT_OR_SYSTEM32));
}

function bindLibpcap(name: string): Libpcap {
  const library = koffi().load(name);
  return {
    open: library.func('void *pcap_open_dead(int, int)'),
    compile: library.func('int pcap_compile(void *, void *, const char *, int, uint32_t)'),
    error: library.func('const char *pcap_geterr(void *)'),
    free: library.func('void pcap_freecode(void *)'),
    close: library.func('void pcap_close(void *)'),
    run: library.func('unsigned int bpf_filter(void *, void *, unsigned int, unsigned int)'),
  };
}

const findLibpcap = lazy((): Libpcap | false => {
  const { platform } = process;
  for (const name of platform === 'win32' ? [attempt(loadWpcap)] : platform === 'darwin' ? [MACOS_PATH] : SONAMES) {
    const libpcap = name && attempt(() => bindLibpcap(name));
    if (libpcap) return libpcap;
  }
  return false;
});

export const hasLibpcap = (): boolean => findLibpcap() !== false;

/** What to do where there is none. */
export function libpcapRemedy(): string {
  if (!attempt(koffi)) return ADDON_REMEDY;
  return process.platform === 'win32' ? 'install Npcap' : 'install it (libpcap0.8 on Debian)';
}

function loadLibpcap(): Libpcap {
  const libpcap = findLibpcap();
  if (!libpcap) throw new FaultError(`a capture filter needs libpcap; ${libpcapRemedy()}, or filter with -Y`);
  return libpcap;
}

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
  const program = Buffer.alloc(2 * pointerBytes());
  try {
    if (libpcap.compile(handle, program, spellOutKernelWords(text), 1, PCAP_NETMASK_UNKNOWN) !== 0) {
      const cause = printable(libpcap.error(handle));
      throw new UsageError(`bad capture filter "${printable(text)}": ${cause}; see pcap-filter(7), or use -Y`);
    }
    const instructions = unpackProgram(koffi().decode(program, pointerBytes(), 'void *'), program.readUInt32LE(0));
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
