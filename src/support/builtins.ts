// Node's own modules that take milliseconds to load, for code that seldom needs them.
import { fstatSync } from 'node:fs';
import { createRequire } from 'node:module';

interface Builtins {
  crypto: typeof import('node:crypto');
  net: typeof import('node:net');
  tty: typeof import('node:tty');
  v8: typeof import('node:v8');
  zlib: typeof import('node:zlib');
}

const loaded: Partial<Builtins> = {};

export function builtin<Name extends keyof Builtins>(name: Name): Builtins[Name] {
  loaded[name] ??= createRequire(import.meta.url)(`node:${name}`);
  return loaded[name] as Builtins[Name];
}

export function isTerminal(fd: number): boolean {
  return fstatSync(fd).isCharacterDevice() && builtin('tty').isatty(fd);
}
