/** What scripts/package.ts, or `install` on Windows, tells the executable that it makes. */
export interface Contents {
  /** The size of the Node that it was made from. */
  readonly nodeBytes: number;
  /** The package that it runs, or else the name of the cache folder for `files`. */
  readonly folder: string;
  /** The size of each file that it carries. A launcher carries none. */
  readonly files?: Readonly<Record<string, number>>;
}

/** Set where `process.execPath` is devcap itself and not Node. See start/executable.ts. */
export const executable = (globalThis as { devcapExecutable?: Contents }).devcapExecutable;

/** What to do about an addon that does not load. */
export const ADDON_REMEDY = executable?.files
  ? 'set XDG_CACHE_HOME to a private folder from which programs may run'
  : 'reinstall devcap with optional dependencies';
