import { lazy } from '../support/lazy.ts';
import { checked, portableFunction, portableLibc } from './libc.ts';

export const SOL_SOCKET = 1;
export const SOCK_DGRAM = 2;
export const SOCK_RAW = 3;
export const SOCK_CLOEXEC = 0x80000;
export const MSG_DONTWAIT = 0x40;
const SO_ERROR = 4;

type View = NodeJS.ArrayBufferView;

/** The arguments of socket(2). */
export type SocketKind = readonly [domain: number, type: number, protocol: number];

const socket = portableFunction<[...SocketKind]>('int socket(int, int, int)');
const bind = portableFunction<[number, View, number]>('int bind(int, void *, unsigned int)');
const SETSOCKOPT = 'int setsockopt(int, int, int, void *, unsigned int)';
const setsockopt = portableFunction<[number, number, number, View, number]>(SETSOCKOPT);
const getsockopt = portableFunction<[number, number, number, View, View]>(
  'int getsockopt(int, int, int, void *, void *)',
);
const recv = portableFunction<[number, View, number, number]>('long recv(int, void *, size_t, int)');
const slowSetsockopt = lazy(() => portableLibc().func(SETSOCKOPT));

export function openSocket(kind: SocketKind): number {
  return checked('socket', socket(...kind));
}

export function bindSocket(fd: number, address: View): void {
  checked('bind', bind(fd, address, address.byteLength));
}

export function setSocketOption(fd: number, level: number, name: number, value: View | number): void {
  const bytes = typeof value === 'number' ? Int32Array.of(value) : value;
  checked('setsockopt', setsockopt(fd, level, name, bytes, bytes.byteLength));
}

/** For an option that makes the caller sleep. It is set from the thread pool, so that many can sleep at once. */
export async function setSlowSocketOption(fd: number, level: number, name: number, value: View): Promise<void> {
  const call = slowSetsockopt();
  const result = await new Promise((resolve) => {
    call.async(fd, level, name, value, value.byteLength, (_: unknown, status: number) => resolve(status));
  });
  // The reason for a failure stayed with the other thread.
  if (result !== 0) setSocketOption(fd, level, name, value);
}

/** An option that is a struct of so many 32-bit words. */
export function getSocketOption(fd: number, level: number, name: number, words: number): Uint32Array {
  const value = new Uint32Array(words);
  checked('getsockopt', getsockopt(fd, level, name, value, Uint32Array.of(value.byteLength)));
  return value;
}

export function clearSocketError(fd: number): void {
  getSocketOption(fd, SOL_SOCKET, SO_ERROR, 1);
}

export function receive(fd: number, into: View, flags = 0): number {
  return checked('recv', recv(fd, into, into.byteLength, flags));
}
