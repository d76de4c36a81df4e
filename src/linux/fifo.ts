import { checked, libcFunction } from './libc.ts';

const mkfifo = libcFunction<[string, number]>('int mkfifo(const char *, unsigned int)');

export function makeFifo(path: string): void {
  checked('mkfifo', mkfifo(path, 0o600));
}
