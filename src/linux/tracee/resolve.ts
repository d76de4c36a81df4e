// Follows a path as the kernel would for a tracee, but through names that need not exist. Names are bytes, as Latin-1.
import { libcFunction } from '../libc.ts';
import { AT_FDCWD, folderPath } from './files.ts';

const MAX_LINKS = 40;
/** The kernel does not follow these by their text. */
const MAGIC_LINK = /^\/proc\/\d+\/(?:task\/\d+\/)?(?:fd\/\d+|cwd|root|exe)$/;
const OWN_PROCESS = /^\/proc\/(?:thread-)?self$/;

const readlink = libcFunction<[Buffer, Buffer, number]>('long readlink(void *, void *, size_t)');
const text = Buffer.allocUnsafeSlow(4096);

export const asBytes = (name: string): string => Buffer.from(name).toString('latin1');
export const asText = (name: string): string => Buffer.from(name, 'latin1').toString();
export const terminated = (name: string): Buffer => Buffer.from(`${name}\0`, 'latin1');

function targetOf(link: string): string | undefined {
  const length = readlink(terminated(link), text, text.length);
  return length > 0 ? text.toString('latin1', 0, length) : undefined;
}

/** Names that lead elsewhere than the file system says. */
export interface Detours {
  /** Where the file of this name really is, if it is one of them. */
  placeOf(name: string): string | undefined;
  /** The name that such a place stands for. Any other comes back as it is. */
  nameOf(place: string): string;
}

export interface Resolved {
  /** From the thread's root, which is empty, and without links or dots. */
  readonly name: string;
  /** A path at which the tracer finds that file. */
  readonly view: string;
  /** Whether the kernel would not get there by itself. */
  readonly hasDetour: boolean;
}

export function resolvePath(
  thread: number,
  folder: number,
  path: string,
  follows: boolean,
  detours: Detours,
): Resolved {
  const root = `/proc/${thread}/root`;
  const nameBehind = (link: string): string => {
    const [target = '', top = '/'] = [targetOf(link), targetOf(root)];
    return target === top ? '' : detours.nameOf(target.startsWith(`${top}/`) ? target.slice(top.length) : target);
  };
  let view = path.startsWith('/') ? root : folderPath(thread, folder < 0 ? AT_FDCWD : folder);
  let name = view === root ? '' : nameBehind(view);
  let place = detours.placeOf(name);
  let hasDetour = place !== undefined;
  const moveTo = (next: string, nextView: string): void => {
    const wasAside = place !== undefined;
    place = detours.placeOf(next);
    hasDetour ||= place !== undefined;
    [name, view] = [next, place ?? (wasAside ? root + next : nextView)];
  };
  const parts = path.split('/');
  for (let links = 0, part = parts.shift(); part !== undefined; part = parts.shift()) {
    if (part === '..' && name !== '') moveTo(name.slice(0, name.lastIndexOf('/')), `${view}/..`);
    if (part === '' || part === '.' || part === '..') continue;
    const step = OWN_PROCESS.test(`${name}/${part}`) ? `${thread}` : part;
    const [next, nextView] = [`${name}/${step}`, `${view}/${step}`];
    const mayFollow = (follows || parts.length > 0) && links < MAX_LINKS;
    const target = mayFollow ? targetOf(detours.placeOf(next) ?? nextView) : undefined;
    if (target === undefined) moveTo(next, nextView);
    else if (MAGIC_LINK.test(next)) moveTo(nameBehind(nextView), nextView);
    else {
      links++;
      hasDetour ||= detours.placeOf(next) !== undefined;
      if (target.startsWith('/')) moveTo('', root);
      parts.unshift(...target.split('/'));
    }
  }
  return { name, view, hasDetour };
}
