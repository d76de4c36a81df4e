import { createRequire } from 'node:module';

/** Gives a function that makes its value when it is first called, and keeps it. After a failure, it tries again. */
export function lazy<Value extends NonNullable<unknown>>(make: () => Value): () => Value {
  let value: Value | undefined;
  return () => (value ??= make());
}

/** For a package or one of Node's modules. The project's own are split off with `await import()`. */
export function lazyModule<Module extends object>(name: string): () => Module {
  return lazy(() => createRequire(import.meta.url)(name));
}
